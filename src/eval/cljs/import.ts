// A bundle of its own, loaded by Node itself: code that V8 restores from its cache cannot call import().

export function importModule(specifier: string): Promise<unknown> {
  return import(specifier);
}
