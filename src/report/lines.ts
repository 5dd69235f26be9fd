// Gathers the output of parallel jobs into whole lines, each with its job in front.

/** A longer line is let out in pieces, so that memory stays flat. */
const LONGEST_LINE_BYTES = 1024 * 1024;
const NEWLINE = 10;

export class LineBuffer {
  private held: Buffer[] = [];
  private heldBytes = 0;
  private readonly prefix: string;

  constructor(prefix: string) {
    this.prefix = Buffer.from(prefix).toString("latin1");
  }

  /** The lines that `data` completes. Without data, whatever is left. */
  take(data?: Buffer): Buffer | undefined {
    const end = data ? data.lastIndexOf(NEWLINE) + 1 : 0;
    if (data && end === 0 && this.heldBytes < LONGEST_LINE_BYTES) return void this.hold(data);
    const complete = Buffer.concat(data ? [...this.held, data.subarray(0, end)] : this.held);
    this.held = [];
    this.heldBytes = 0;
    if (data && end < data.length) this.hold(data.subarray(end));
    return complete.length === 0 ? undefined : this.prefixed(complete);
  }

  private hold(data: Buffer): void {
    this.held.push(data);
    this.heldBytes += data.length;
  }

  /** As Latin-1, which leaves every byte as it is. */
  private prefixed(lines: Buffer): Buffer {
    const text = lines.toString("latin1", 0, lines.length - Number(lines.at(-1) === NEWLINE));
    return Buffer.from(`${this.prefix}${text.split("\n").join(`\n${this.prefix}`)}\n`, "latin1");
  }
}
