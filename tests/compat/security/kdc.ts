import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { until } from "@millrace/runtime/testing";
import { ensureDebianPackage } from "../../harness/install/index.ts";
import { freePorts } from "../../harness/java/index.ts";

export const REALM = "MILLRACE.TEST";

export interface Kdc {
  /** For KRB5_CONFIG, and for Java's java.security.krb5.conf. */
  readonly configFile: string;
  /** Gives the principal new keys, creating it if need be, and returns a keytab that holds them. */
  keytab(principal: string, file: string): string;
  stop(): Promise<void>;
}

function configuration(folder: string, port: number | undefined): string {
  return `[libdefaults]
default_realm = ${REALM}
dns_lookup_kdc = false
dns_lookup_realm = false
dns_canonicalize_hostname = false
rdns = false
udp_preference_limit = 1
default_rcache_name = file2:${folder}/replays
[realms]
${REALM} = {
  kdc = 127.0.0.1:${port}
  kdc_listen = 127.0.0.1:${port}
  kdc_tcp_listen = 127.0.0.1:${port}
  database_name = ${folder}/principals
  key_stash_file = ${folder}/stash
}
[logging]
default = FILE:${folder}/kdc.log
`;
}

/** MIT's key distribution centre on a free loopback port, with all of its files in the folder. */
export async function startKdc(folder: string): Promise<Kdc> {
  await ensureDebianPackage("krb5-kdc", "krb5kdc");
  await ensureDebianPackage("krb5-admin-server", "kadmin.local");
  const configFile = join(folder, "krb5.conf");
  writeFileSync(configFile, configuration(folder, (await freePorts(1))[0]));
  const env = {
    PATH: `${process.env.PATH}${delimiter}/usr/sbin`,
    KRB5_CONFIG: configFile,
    KRB5_KDC_PROFILE: configFile,
  };
  const run = (command: string, ...args: string[]): Buffer =>
    execFileSync(command, args, { env, stdio: "pipe" });
  run("kdb5_util", "create", "-s", "-P", "test master key");

  const child = spawn("krb5kdc", ["-n"], { env, stdio: "ignore" });
  const exited = once(child, "exit");
  const log = join(folder, "kdc.log");
  await until(() => existsSync(log) && readFileSync(log, "utf8").includes("commencing operation")).catch(
    (error) => {
      child.kill();
      throw error;
    },
  );
  const known = new Set<string>();
  return {
    configFile,
    keytab(principal, file) {
      if (!known.has(principal)) run("kadmin.local", "addprinc", "-randkey", principal);
      known.add(principal);
      run("kadmin.local", "ktadd", "-k", join(folder, file), principal);
      return join(folder, file);
    },
    async stop() {
      child.kill();
      await exited;
    },
  };
}
