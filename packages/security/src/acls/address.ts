import { isIPv6, SocketAddress } from "node:net";

/** One spelling for each address: Java writes ::1 in full, and a dual-stack socket wraps IPv4. */
export function canonicalAddress(address: string): string {
  if (!address.includes(":") || !isIPv6(address)) return address;
  const shortest = new SocketAddress({ address: address.replace(/%.*/, ""), family: "ipv6" }).address;
  return shortest.replace(/^::ffff:(?=\d+\.)/, "");
}
