import { Command, InvalidArgumentError } from "commander";

/** The command line of `npm run SCRIPT`. A bad flag prints its cause and the usage, and exits with 2. */
export function scriptCommand(script: string): Command {
  return new Command(`npm run ${script} --`)
    .showHelpAfterError()
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2));
}

export function wholeNumber(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number of up to nine digits.");
}
