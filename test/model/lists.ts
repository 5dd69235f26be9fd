// Lists of steps. Each try at shrinking costs many builds, so these shrink in fewer tries than those of `fc.array`,
// and they start at their full length.
import fc from "fast-check";

export class Lists extends fc.Arbitrary {
  constructor(
    private readonly step,
    private readonly length,
  ) {
    super();
  }

  generate(random) {
    return new fc.Value(
      Array.from({ length: this.length }, () => this.step.generate(random, undefined).value),
      undefined,
    );
  }

  canShrinkWithoutContext() {
    return false;
  }

  shrink(list) {
    return new fc.Stream(simpler(list)).map((shorter) => new fc.Value(shorter, undefined));
  }
}

/** A list that would not shrink is not tried again for each simpler graph. */
const shortest = new WeakSet();

/** Without ever smaller stretches, from the end; then with one step made plain. */
function* simpler(list) {
  if (shortest.has(list)) return;
  for (let size = list.length; size > 0; size = Math.floor(size / 2))
    for (let end = list.length; end >= size; end -= size) yield list.toSpliced(end - size, size);
  for (const [index, step] of list.entries()) {
    if (step.sequel !== "build" && step.sequel !== "nothing") yield list.with(index, { ...step, sequel: "build" });
    if (step.atomically) yield list.with(index, { ...step, atomically: false });
  }
  shortest.add(list);
}
