import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";

/** Text with a button that copies it. `what` completes the button's label. */
export function Copy({ what, text }: { what: string; text: string }): VNode {
  const block = useRef<HTMLPreElement>(null);
  const [outcome, setOutcome] = useState("");
  useEffect(() => setOutcome(""), [text]);

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      setOutcome("Copied.");
    } catch {
      // A page that is served without TLS has no clipboard.
      getSelection()?.selectAllChildren(block.current as HTMLPreElement);
      setOutcome("Selected. Press Ctrl+C or ⌘C.");
    }
  }

  return (
    <div class="copy">
      <pre ref={block}>{text}</pre>
      <div class="actions">
        <button type="button" onClick={copy}>
          Copy {what}
        </button>
        <span class="muted" role="status">
          {outcome}
        </span>
      </div>
    </div>
  );
}
