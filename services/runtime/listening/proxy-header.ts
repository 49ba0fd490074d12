// The header of HAProxy's PROXY protocol, in which a load balancer names its client.
import { isIP } from "node:net";
import ipaddr from "ipaddr.js";

export interface ProxyHeader {
  /** In bytes. 0 if the connection starts with something else. */
  length: number;
  /** Absent on the balancer's own connections, such as health checks. */
  source?: string;
  malformed?: boolean;
}

const V1_START = Buffer.from("PROXY ");
const V1_MAX_BYTES = 107;
const V1_LINE = /^PROXY (?:UNKNOWN(?: .*)?|TCP([46]) ([\da-fA-F:.]+) ([\da-fA-F:.]+) (\d{1,5}) (\d{1,5}))$/;

const V2_START = Buffer.from("\r\n\r\n\0\r\nQUIT\n");
const V2_FIXED_BYTES = 16;
/** The format allows 64 KiB. Balancers' extensions take a few hundred bytes. */
const V2_MAX_BYTES = 4096;
const V2_COMMAND = { local: 0x20, proxy: 0x21 };
/** By the byte for family and transport: TCP over IPv4 and over IPv6. */
const V2_ADDRESS_BYTES: Record<number, number> = { 17: 4, 33: 16 };
/** Unspecified, and a Unix socket. */
const V2_WITHOUT_ADDRESS = [0x00, 0x31];
const V2_PORTS_BYTES = 4;

const MALFORMED: ProxyHeader = { length: 0, malformed: true };

function readVersion1(bytes: Buffer): ProxyHeader | undefined {
  const end = bytes.subarray(0, V1_MAX_BYTES).indexOf("\r\n");
  if (end < 0) return bytes.length < V1_MAX_BYTES ? undefined : MALFORMED;
  const [line, family, source = "", destination = "", ...ports] = V1_LINE.exec(bytes.toString("latin1", 0, end)) ?? [];
  if (!line) return MALFORMED;
  if (!family) return { length: end + 2 };
  // nginx takes the family from the client's address alone, so the destination may be of the other one.
  const valid = isIP(source) === Number(family) && isIP(destination) && ports.every((port) => Number(port) <= 65535);
  return valid ? { length: end + 2, source } : MALFORMED;
}

function readVersion2(bytes: Buffer): ProxyHeader | undefined {
  if (bytes.length < V2_FIXED_BYTES) return undefined;
  const [command, family] = [bytes.readUInt8(12), bytes.readUInt8(13)];
  const length = V2_FIXED_BYTES + bytes.readUInt16BE(14);
  if (length > V2_MAX_BYTES || (command !== V2_COMMAND.local && command !== V2_COMMAND.proxy)) return MALFORMED;
  if (bytes.length < length) return undefined;
  if (command === V2_COMMAND.local || V2_WITHOUT_ADDRESS.includes(family)) return { length };
  const size = V2_ADDRESS_BYTES[family];
  if (!size || length < V2_FIXED_BYTES + 2 * size + V2_PORTS_BYTES) return MALFORMED;
  const address = ipaddr.fromByteArray([...bytes.subarray(V2_FIXED_BYTES, V2_FIXED_BYTES + size)]);
  return { length, source: ipaddr.process(address.toString()).toString() };
}

const mayStartWith = (bytes: Buffer, start: Buffer): boolean =>
  bytes.subarray(0, start.length).equals(start.subarray(0, bytes.length));

/** Returns undefined while more bytes are needed. */
export function readProxyHeader(bytes: Buffer): ProxyHeader | undefined {
  if (mayStartWith(bytes, V1_START)) return readVersion1(bytes);
  return mayStartWith(bytes, V2_START) ? readVersion2(bytes) : { length: 0 };
}
