"""What a parameter in a source's URL is, as far as its name and value can tell, and what the source is called.

A credential must not tell two sources apart, or a new key would cost its user the crawl. A parameter that chooses
the data must, or one network's answer would be given for another. Names such as `key` and `token` are used for both.
"""

import hashlib
import re
from collections.abc import Sequence

from crawler.state.records import Identity

Parameter = tuple[str, str]

_CREDENTIAL_NAME = re.compile(
    r".*(?:(?:api|app|access|auth|client|consumer|developer|licen[cs]e|private|secret|session|subscription|user)key"
    r"|(?:api|access|auth|bearer|private|refresh|session)token|secret|pass(?:word|wd|code|phrase)|signature|credentials?)"
    r"|authorization|pwd|jwt"
)
_AMBIGUOUS_NAME = re.compile(r".*(?:key|token)|auth|pass|sig|cred|appid")
_QUALIFIED_NAME = re.compile(r".+(?:key|token)")
_SECRET_NAME_IN_FORMAT_1 = re.compile(r"key|token|secret|pass|auth|sig|cred", re.IGNORECASE)
_WORD = re.compile(r"(^|[\W_])[a-z]{5,}([\W_]|$)")
_SHORTEST_RANDOM_KEY = 16
_DIGEST_ROUNDS = 200_000


def is_secret(name: str, value: str) -> bool:
    """Whether the value must never be stored or shown."""
    if _is_credential(name) or _bare(name) == "token":
        return True
    return is_ambiguous(name) and _looks_random(value)


def is_ambiguous(name: str) -> bool:
    """Whether the name may stand for a credential or choose the data, as in key=physics."""
    return bool(_AMBIGUOUS_NAME.fullmatch(_bare(name)))


def chooses_data(name: str, value: str) -> bool:
    """A dataset_key looks as random as a credential. It is hidden, and still tells two sources apart."""
    is_qualified = bool(_QUALIFIED_NAME.fullmatch(_bare(name))) and not _is_credential(name)
    return is_qualified or not is_secret(name, value)


def url_identity(url: str, parameters: Sequence[Parameter]) -> Identity:
    """What state files call the source at `url`, which is without its query. The digests are fixed by releases."""
    without_token = _with_digest(url, [pair for pair in parameters if chooses_data(*pair)])

    # Of the other secrets under an ambiguous name, one that is too plain for a key chooses the data: token=gold.
    # A random one is taken for a key, but the user is warned when it changes.
    unsure = [pair for pair in parameters if not chooses_data(*pair) and not _is_credential(pair[0])]
    plain = [(name, value) for name, value in unsure if not _looks_random(value)]
    keys = [(name, value) for name, value in unsure if _looks_random(value)]

    secret_in_format_1 = [value for name, value in parameters if _SECRET_NAME_IN_FORMAT_1.search(name)]
    in_format_1 = _with_digest(url, [(name, value) for name, value in parameters if value not in secret_in_format_1])
    return Identity(
        text=f"{without_token}~{_secret_digest(url, plain)}" if plain else without_token,
        former=[in_format_1],
        without_token=without_token,
        key_digest=_secret_digest(url, keys) if keys else None,
    )


def _is_credential(name: str) -> bool:
    return bool(_CREDENTIAL_NAME.fullmatch(_bare(name)))


def _looks_random(value: str) -> bool:
    kinds_of_character = sum(bool(re.search(kind, value)) for kind in ("[a-z]", "[A-Z]", "[0-9]"))
    return len(value) >= _SHORTEST_RANDOM_KEY and kinds_of_character > 1 and not _WORD.search(value)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _with_digest(url: str, parameters: list[Parameter]) -> str:
    """A digest, since a parameter may be a key under an odd name."""
    return f"{url}#{hashlib.sha256(repr(parameters).encode()).hexdigest()[:8]}" if parameters else url


def _secret_digest(url: str, parameters: list[Parameter]) -> str:
    """Salted, slow and only 16 bits long: it tells two values apart, but one guess in 65,536 fits it."""
    return hashlib.pbkdf2_hmac("sha256", repr(parameters).encode(), url.encode(), _DIGEST_ROUNDS)[:2].hex()
