// How Maven names an artifact, and a dependency on one.

export interface Coordinate {
  readonly group: string;
  readonly artifact: string;
  /** May be `RELEASE`, `LATEST` or a range until it is resolved. */
  readonly version: string;
}

export interface Dependency extends Coordinate {
  readonly classifier: string;
  readonly type: string;
  readonly scope: string;
  readonly optional: boolean;
  /** Each is `group:artifact`, where either may be `*`. */
  readonly exclusions: readonly string[];
}

export function nameOf({ group, artifact, version }: Coordinate): string {
  return `${group}/${artifact} ${version}`;
}

/** Dependencies with the same identity are versions of one another. */
export function identityOf({ group, artifact, type, classifier }: Dependency): string {
  return `${group}:${artifact}:${type}:${classifier}`;
}
