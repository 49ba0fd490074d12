/** Something that a user asked for cannot work. The message starts with the field to change. */
export class FieldError extends Error {
  constructor(
    readonly field: string,
    readonly problem: string,
  ) {
    super(`${field}: ${problem}`);
  }
}

/** A child credential asks for more than its parent has. */
export class WiderThanParent extends FieldError {}
