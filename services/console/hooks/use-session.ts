import { createContext } from "preact";
import { useContext } from "preact/hooks";

export interface Session {
  /** Whether the operator's access allows an RPC. It only hides buttons: the control plane decides. */
  may(rpc: string): boolean;
  /** The pages wait, with what was typed, behind the form to sign in. */
  ended: boolean;
}

export const SessionContext = createContext<Session>({ may: () => false, ended: false });
export const useSession = (): Session => useContext(SessionContext);
