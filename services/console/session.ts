import { createContext } from "preact";
import { useContext } from "preact/hooks";

export interface Session {
  name: string;
  /** By approval: the comment of a decision that was begun. It outlasts a visit to another page. */
  drafts: Map<string, string>;
  /** Whether the operator's access allows an RPC. It only hides buttons: the control plane decides. */
  may(rpc: string): boolean;
  /** The pages wait, with what was typed, behind the form to sign in. */
  ended: boolean;
}

export const SessionContext = createContext<Session>({ name: "", drafts: new Map(), may: () => false, ended: false });
export const useSession = (): Session => useContext(SessionContext);
