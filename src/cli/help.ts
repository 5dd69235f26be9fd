// `mach --help`
import yargs from "yargs";
import { isTerminal } from "../files/terminal.ts";
import { FLAGS } from "./flags.ts";
import { print } from "./screen.ts";

const USAGE = `Usage: mach [flags] [TARGET[:VERB]]... [NAME=value]... [-- ARGS]

Brings the targets of the nearest Machfile.edn up to date. A TARGET is a name or the path of a product. With none, mach builds main or default, or lists the targets.`;

const VERBS = `Verbs:
  clean    Remove the products of the target and of its dependencies
  update   Run the action, stale or not, without the dependencies
  print    Print what produce would write
  depends  Print the target and all that it needs
  novelty  Print what makes the target stale`;

export async function help(): Promise<number> {
  const parser = yargs([]).help(false).version(false).detectLocale(false).usage(USAGE).epilogue(VERBS);
  for (const { name, letter, value, group, text } of FLAGS) {
    if (group) parser.option(value ? `${name} ${value}` : name, { alias: letter ?? [], group, describe: text });
  }
  print(`${await parser.wrap(Math.min((isTerminal(1) && process.stdout.columns) || 80, 100)).getHelp()}\n`);
  return 0;
}
