import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;

/** Writes this Java's own certificate authorities, and those of a PEM file, to a trust store. Arguments: PEM, store. */
class TrustStore {
    public static void main(String[] paths) throws Exception {
        char[] password = "changeit".toCharArray();
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(new FileInputStream(System.getProperty("java.home") + "/lib/security/cacerts"), password);
        for (var certificate : CertificateFactory.getInstance("X.509").generateCertificates(new FileInputStream(paths[0]))) {
            store.setCertificateEntry("extra-" + store.size(), certificate);
        }
        try (var output = new FileOutputStream(paths[1])) {
            store.store(output, password);
        }
    }
}
