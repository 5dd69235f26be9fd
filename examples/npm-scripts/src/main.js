console.log(globalThis.greet("npm"));
