import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchPath } from './cli.js';

/** A CA, a server and a client that it has signed, and an unrelated CA. `encryption` is for cassandra.yaml. */
export function makeCertificates(serverNames: string) {
  const cwd = scratchPath('certificates');
  mkdirSync(cwd);
  const run = (line: string) => {
    const [program, ...args] = line.split(' ');
    execFileSync(program, args, { cwd, stdio: 'pipe' });
  };
  const issue = (name: string, more = '') =>
    run(
      `openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name} -keyout ${name}.key -out ${name}.crt${more}`,
    );
  const signed = ' -CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE';
  issue('ca');
  issue('stranger');
  issue('client', signed);
  issue('server', `${signed} -addext subjectAltName=${serverNames}`);
  run('openssl pkcs12 -export -in server.crt -inkey server.key -out server.p12 -passout pass:changeit');
  run('keytool -importcert -noprompt -file ca.crt -keystore trust.jks -storetype JKS -storepass changeit');
  return {
    read: (name: string) => readFileSync(join(cwd, name)),
    encryption: {
      enabled: true,
      require_client_auth: true,
      keystore: join(cwd, 'server.p12'),
      keystore_password: 'changeit',
      truststore: join(cwd, 'trust.jks'),
      truststore_password: 'changeit',
    },
  };
}
