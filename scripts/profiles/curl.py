"""curl. Its help gives the names, its parser the arity, and its manual which use counts."""

import re

from .model import Flag, Level, add_flags, opposite_of
from .tool import Tool

OLDER_NAMES = [
    "--show-headers --include",
    "--ssl --ftp-ssl",
    "--ssl-reqd --ftp-ssl-reqd",
    "--krb --krb4",
]
HIDDEN = ["--epsv", "--eprt"]

# Flags that set one thing, or add to one list.
ORDERED = [
    "--data --data-ascii --data-binary --data-raw --data-urlencode --json",
    "--form --form-string",
    "--output --remote-name --remote-name-all --out-null",
    "--url --remote-name-all *",
    "--http1.0 --http1.1 --http2 --http2-prior-knowledge --http3 --http3-only",
    "--tlsv1 --tlsv1.0 --tlsv1.1 --tlsv1.2 --tlsv1.3 --sslv2 --sslv3",
    "--ipv4 --ipv6",
    "--anyauth --basic --digest --negotiate --ntlm --ntlm-wb --aws-sigv4 --oauth2-bearer",
    "--proxy --proxy1.0 --socks4 --socks4a --socks5 --socks5-hostname --proxy-http2 --proxy-http3",
    "--verbose --trace --trace-ascii --trace-config",
    "--location --location-trusted --follow",
    "--fail --fail-with-body",
    "--range --continue-at",
    "--speed-limit --speed-time",
    "--unix-socket --abstract-unix-socket",
    "--ftp-pasv --ftp-port",
    "--epsv --disable-epsv",
    "--eprt --disable-eprt",
    "--cert --key --pass",
    "--proxy-cert --proxy-key --proxy-pass",
]

# What these do depends on all the flags before them, or changes all those after them.
FENCES = "--next --config --disable --variable"


def derive(tool: Tool) -> Level:
    def ask(*args: str) -> str:
        # With no URL, curl has nothing to fetch.
        return tool.ask("--disable", *args)

    def accepts(name: str) -> bool:
        return "curl: option" not in ask(name, "--version")

    single = single_use_flags(ask("--manual")) - {"--verbose"}
    can_expand = accepts("--expand-data=a")
    root = Level(ordered=ORDERED)
    listed = re.findall(r"^ +(?:(-\S), )?(--\S+)", ask("--help", "all"), re.MULTILINE)
    for short, long in listed + [("", name) for name in HIDDEN if accepts(name)]:
        flag = Flag([long, *short.split()], "switch", {"last"} if long in single else set())
        if long == "--help":
            flag.arity = "trailing"
        elif "requires parameter" in ask(long):
            flag.arity = "value"
            if can_expand:
                add_flags(root.flags, [Flag([f"--expand-{long[2:]}"], "value", {"fence", "exact"})])
        elif accepts(opposite_of(long)):
            flag.traits.add("negatable")
        root.flags.append(flag)
    for names in OLDER_NAMES:
        root.alias(names)
    root.mark(FENCES, "fence")
    # Versions differ: 7 takes abbreviations and no "=", and the later ones of 8 the reverse.
    root.keys = {"equals": "long", "abbreviations": True}
    return root


def single_use_flags(manual: str) -> set[str]:
    """The flags of which the manual says that only the last use counts."""
    parts = re.split(r"^ {4,7}(?:-\S, )?(--[\w.-]+)(?: [<\[].*)?$", manual, flags=re.MULTILINE)
    said = re.compile(r"the last set value is used|multiple times has no extra effect")
    sections = zip(parts[1::2], parts[2::2], strict=True)
    return {name for name, text in sections if said.search(" ".join(text.split()))}
