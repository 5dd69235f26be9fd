// The one error type for failures that Mach expects: it knows where it happened and how the process should exit.
import type { Place } from "./source.ts";

export const FAILED = 1;
export const BAD_INPUT = 2;

export interface Note {
  readonly place: Place;
  readonly message: string;
}

export interface FaultDetails {
  readonly place?: Place;
  /** Other places that take part, such as the first of two duplicate keys. */
  readonly notes?: readonly Note[];
  /** What to do about it, as a sentence. */
  readonly hint?: string;
  /** The exit status; `BAD_INPUT` unless given. */
  readonly status?: number;
  readonly cause?: unknown;
}

export class Fault extends Error {
  place: Place | undefined;
  readonly notes: readonly Note[];
  readonly hint: string | undefined;
  readonly status: number;

  constructor(message: string, details: FaultDetails = {}) {
    super(message, { cause: details.cause });
    this.place = details.place;
    this.notes = details.notes ?? [];
    this.hint = details.hint;
    this.status = details.status ?? BAD_INPUT;
  }
}

/** Anything thrown, as a fault. It is put at `place` unless it already has a place. */
export function asFault(error: unknown, place?: Place): Fault {
  const fault = error instanceof Fault ? error : new Fault(messageOf(error), { status: FAILED, cause: error });
  fault.place ??= place;
  return fault;
}

/** The message of an error, with Node's `ENOENT: no such file or directory, open 'x'` put in plain words. */
export function messageOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  const system = /^E[A-Z]+: ([^,]+), \w+(?: '(.*?)'(?: -> '(.*)')?)?$/.exec(message);
  if (!system) return message;
  const file = system[3] ?? system[2];
  return file === undefined ? system[1] : `${file}: ${system[1]}`;
}

/** The message of a system error without its path: `no such file or directory`. */
export function causeOf(error: unknown): string {
  return messageOf(error).replace(/^.*: /, "");
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | null)?.code;
}
