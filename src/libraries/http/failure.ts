// Why an exchange failed, as far as that decides what to do next.

/** The server is there, but closed the connection before it had answered in full. Another try may succeed. */
export class CutOff extends Error {}

/** The server cannot be reached, or has stalled. Another try would only cost time. */
export class Unresponsive extends Error {}
