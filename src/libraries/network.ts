// What the user has allowed, and where to say that something is being fetched.

export interface Network {
  /** `--offline`: nothing may be fetched. */
  readonly offline: boolean;
  /** `--refresh`: fetch again what was fetched before. */
  readonly refresh: boolean;
  notify(message: string): void;
}

export const fetchesAgain = ({ refresh, offline }: Network): boolean => refresh && !offline;

/** A URL as it may be shown or stored. */
export function withoutCredentials(url: string): string {
  return url.replace(/^(\w+:\/\/)[^/]*@/, "$1");
}
