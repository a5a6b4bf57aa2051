"""A self-signed certificate for 127.0.0.1, which serves as its own CA too."""

import subprocess

from tests.support.parts import need_program


def make_certificate(folder, name="pimex"):
    """Returns the paths of the certificate and of its key, as text."""
    certificate, key = str(folder / f"{name}.pem"), str(folder / f"{name}.key")
    request = f"req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -days 2 -subj /CN={name}"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
    subprocess.run([need_program("openssl"), *request.split(), *names], check=True, capture_output=True)
    return certificate, key
