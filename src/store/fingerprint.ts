// Everything that can make a job stale, as it was at the job's last success.
import { hashOf } from "../files/hash.ts";

/** The stamp lets a later run skip hashing. It is 0 while it cannot be trusted yet, and -1 for what is not a file. */
export type FileEntry = readonly [path: string, stamp: number, digest: string];

/** A question that the action asked through `mach.core`, and the digest of the answer. */
export type LookEntry = readonly [kind: string, args: readonly string[], digest: string];

/** The parts of a recipe, each with the words that name it in an explanation. Only digests are kept, never values. */
export type RecipeParts = readonly (readonly [label: string, digest: string])[];

/** What only running the action reveals. */
export interface Discoveries {
  /** Files in the depfile, and files that the action read. */
  readonly discovered: readonly FileEntry[];
  readonly looks: readonly LookEntry[];
}

/** The files at a job's outputs that are not simply the user's, as the job left them. */
export interface Written {
  /** The job wrote these. */
  readonly files: readonly FileEntry[];
  /** Either the job or the user wrote these. A restore may replace them, and nothing removes them. */
  readonly unattributed: readonly FileEntry[];
  /** The outputs may hold something from an earlier build, and so must not be cached. */
  readonly isTainted: boolean;
}

export const NOTHING_WRITTEN: Written = { files: [], unattributed: [], isTainted: false };

export interface Fingerprint extends Discoveries {
  /** The digest of its `RecipeParts`. */
  readonly recipe: string;
  readonly sources: readonly FileEntry[];
  /** A directory is followed by all that it holds. */
  readonly products: readonly FileEntry[];
  /** The products of the targets in `depends`. */
  readonly dependencies: readonly FileEntry[];
  /** No input, but it goes when the job's source does. */
  readonly depfile: string;
  /** Undefined in a record of Mach 0.1. */
  readonly written?: Written;
}

export const EMPTY_FINGERPRINT: Fingerprint = {
  recipe: "",
  sources: [],
  products: [],
  dependencies: [],
  discovered: [],
  looks: [],
  depfile: "",
};

/** For recipes and answers, of which a journal holds many. */
export const digestOf = (text: string): string => hashOf(text).slice(0, 32);

export const MISSING = "";
export const DIRECTORY = "directory";
/** Matches no content: the file changed while the action ran, so nobody knows what the action saw. */
export const UNCERTAIN = "?";
