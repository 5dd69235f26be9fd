function greet(who) {
  return `Hello, ${who}`;
}

globalThis.greet = greet;
