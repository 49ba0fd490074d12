import { Argument, type Command } from "commander";
import { addPlainCommand, examples } from "../command.ts";
import type { Io } from "../io.ts";

const SHELLS = ["bash", "zsh", "fish"] as const;

export function addCompletion(program: Command, io: Io): void {
  addPlainCommand(program, "completion", "print a script for Tab completion in your shell")
    .addArgument(new Argument("<shell>", "your shell").choices(SHELLS))
    .addHelpText(
      "after",
      examples(
        `echo 'eval "$(stripe-proxy completion bash)"' >> ~/.bashrc`,
        `echo 'eval "$(stripe-proxy completion zsh)"' >> ~/.zshrc   # after compinit`,
        "echo 'stripe-proxy completion fish | source' >> ~/.config/fish/config.fish",
      ),
    )
    .action(async (shell: (typeof SHELLS)[number]) => {
      const { listCompletions } = await import("./completion/tree.ts");
      const { SCRIPTS } = await import("./completion/scripts.ts");
      io.print(SCRIPTS[shell](listCompletions(program)));
    });
}
