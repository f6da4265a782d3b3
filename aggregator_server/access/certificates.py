"""A private certificate authority, which join codes carry, and the broker's certificate."""

import ipaddress
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from heatshift.errors import InputError

from .folder import Folder
from .private_files import PUBLIC, write_file

# A new authority means a new join code in every home, so it should outlast their heaters.
AUTHORITY_LIFE = timedelta(days=30 * 365)
# Only `init` renews it, and a pilot may go for years without running that.
BROKER_LIFE = timedelta(days=10 * 365)
RENEW_WITHIN = timedelta(days=365)
# Hubs without a battery-backed clock can run behind.
BACKDATE = timedelta(days=7)
LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")

Key = ec.EllipticCurvePrivateKey


def ensure_authority(certificate_file: Path, key_file: Path) -> None:
    """Make the authority unless it exists. Its key may then be kept offline."""
    if certificate_file.exists():
        return
    key = _ensure_key(key_file)
    name = _name("Heatshift authority")
    certificate = (
        _draft(name, key, issuer=name, issuer_key=key, life=AUTHORITY_LIFE)
        .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        .add_extension(_key_usage(authority=True), critical=True)
        .sign(key, hashes.SHA256())
    )
    write_file(certificate_file, [_pem(certificate)], mode=PUBLIC)


def ensure_certificate(
    folder: Folder,
    certificate_file: Path,
    key_file: Path,
    hosts: Iterable[str],
    *,
    is_client_too: bool = False,
) -> None:
    """Issue a certificate for these hosts and loopback, unless the present one will do.

    A cluster's nodes dial each other, so theirs must serve a client too.
    """
    names = [_general_name(host) for host in dict.fromkeys([*hosts, *LOOPBACK_NAMES])]
    authority = _read_certificate(folder.authority)
    if certificate_file.exists() and key_file.exists():
        present = _read_certificate(certificate_file)
        if _still_serves(present, names, authority):
            return
        # Homes hold the host that was in their join code, so a name is never dropped.
        names = list(dict.fromkeys([*names, *_names_in(present)]))
    if not folder.authority_key.exists():
        raise InputError(f"the broker needs a new certificate: put {folder.authority_key} back")
    authority_key, key = _read_key(folder.authority_key), _ensure_key(key_file)
    uses = [ExtendedKeyUsageOID.SERVER_AUTH]
    if is_client_too:
        uses.append(ExtendedKeyUsageOID.CLIENT_AUTH)
    certificate = (
        _draft(_name("Heatshift broker"), key, authority.subject, authority_key, BROKER_LIFE)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(_key_usage(authority=False), critical=True)
        .add_extension(x509.ExtendedKeyUsage(uses), critical=False)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .sign(authority_key, hashes.SHA256())
    )
    write_file(certificate_file, [_pem(certificate)], mode=PUBLIC, replace=True)


def is_for_host(certificate_file: Path, host: str) -> bool:
    """Say whether a certificate names a host."""
    return _general_name(host) in _names_in(_read_certificate(certificate_file))


def _read_certificate(path: Path) -> x509.Certificate:
    try:
        return x509.load_pem_x509_certificate(path.read_bytes())
    except ValueError:
        raise InputError(f"{path} is not a PEM certificate") from None


def _still_serves(
    certificate: x509.Certificate, names: list[x509.GeneralName], authority: x509.Certificate
) -> bool:
    try:
        certificate.verify_directly_issued_by(authority)
    except (InvalidSignature, ValueError):
        return False
    lasts = certificate.not_valid_after_utc > datetime.now(UTC) + RENEW_WITHIN
    return lasts and set(names) <= set(_names_in(certificate))


def _names_in(certificate: x509.Certificate) -> list[x509.GeneralName]:
    return [
        name
        for extension in certificate.extensions
        if isinstance(extension.value, x509.SubjectAlternativeName)
        for name in extension.value
    ]


def _draft(
    subject: x509.Name, key: Key, issuer: x509.Name, issuer_key: Key, life: timedelta
) -> x509.CertificateBuilder:
    """Start a certificate with both key identifiers, which strict verification demands."""
    now = datetime.now(UTC)
    issuer_id = x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key())
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - BACKDATE)
        .not_valid_after(now + life)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(issuer_id, critical=False)
    )


def _key_usage(*, authority: bool) -> x509.KeyUsage:
    return x509.KeyUsage(
        digital_signature=not authority,
        key_cert_sign=authority,
        crl_sign=authority,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )


def _name(common_name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])


def _general_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)


def _pem(certificate: x509.Certificate) -> str:
    return certificate.public_bytes(serialization.Encoding.PEM).decode()


def _ensure_key(path: Path) -> Key:
    if not path.exists():
        # P-256 keeps join codes short and handshakes cheap when a whole fleet reconnects.
        pem = ec.generate_private_key(ec.SECP256R1()).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        write_file(path, [pem.decode()])
    return _read_key(path)


def _read_key(path: Path) -> Key:
    try:
        key = serialization.load_pem_private_key(path.read_bytes(), password=None)
    except (TypeError, ValueError):
        key = None
    if not isinstance(key, Key):
        raise InputError(f"{path} is not an unencrypted elliptic-curve key in PEM form")
    return key
