import type { Command } from "commander";
import { FieldError } from "../../core/validation/field-error.ts";
import { addCommand, examples, loadSettings } from "../command.ts";
import type { Io } from "../io.ts";
import { readKeys } from "../settings/keys.ts";
import { STORE_SETTINGS, withStore } from "../settings/store.ts";

export function addReencrypt(program: Command, io: Io): void {
  addCommand(
    program,
    "reencrypt",
    "after rotating a secret, re-encrypt what is stored and count the credentials that still need an older secret",
    ["secret", "stripekey", "former-stripekey", ...STORE_SETTINGS],
  )
    .addHelpText("after", examples("stripe-proxy reencrypt --secret-file new.secret --secret-file old.secret"))
    .action(async (_flags, command: Command) => {
      const settings = await loadSettings(io, command);
      if (!settings.text("secret") && !settings.text("former-stripekey"))
        throw new FieldError(
          "--secret",
          "is missing. Give the new secret first, then the older ones. If you run without --secret, give --stripekey and --former-stripekey.",
        );
      const keys = readKeys(settings);
      const { reencrypt } = await import("../../store/backup/reencrypt.ts");
      const { count, relative } = await import("../output/format.ts");
      const { reencrypted, approvals, unreadable, liveOnOlderSecrets, lastExpiryMs } = await withStore(
        settings,
        true,
        (store) => reencrypt(store, keys, Date.now()),
      );
      const lastExpiry = liveOnOlderSecrets > 0 && Number.isFinite(lastExpiryMs) ? new Date(lastExpiryMs) : undefined;
      if (settings.json) {
        io.printJson({ reencrypted, approvals, unreadable, liveOnOlderSecrets, lastExpireTime: lastExpiry });
      } else {
        const until = lastExpiry
          ? `; the last expires ${relative(lastExpiry)}`
          : liveOnOlderSecrets > 0
            ? "; some never expire"
            : "";
        io.print(`Re-encrypted ${count(reencrypted, "entry", "entries")} and ${count(approvals, "approval")}.`);
        io.print(
          `${count(liveOnOlderSecrets, "live credential still depends", "live credentials still depend")} on an older secret${until}.`,
        );
        if (liveOnOlderSecrets > 0)
          io.print(
            "Run this again just before you remove that secret, to keep any request of theirs that is held meanwhile.",
          );
      }
      if (unreadable.length > 0)
        throw new Error(
          `no --secret decrypts ${unreadable.join(", ")}. Add the secret or --former-stripekey that they were stored under.`,
        );
    });
}
