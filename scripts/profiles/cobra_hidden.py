"""The flags and subcommands that help leaves out, as each tool's source marks them.

Each is kept only if the parser accepts it. Names joined by commas are one flag. The key "*" is for
every subcommand that has flags.
"""

KUBECTL = {
    "*": "--record",
    "": "alpha",
    "apply": "--prune-whitelist",
    "autoscale": "--cpu-percent",
    "drain": "--delete-local-data",
    "expose": "--container-port",
    "get": "--use-openapi-print-columns",
    "run": "--filename,-f",
    "version": "--short",
}

# From the source of kubectl 1.36, and so not checked with a parser. "=" marks a flag with a value.
KUBECTL_NEWER = {
    "attach": "--detach-keys=",
    "diff": "--show-secrets",
    "explain": "--recursive,-R",
    "kuberc set": """--allowlist-entry= --appendarg= --command= --name= --option= --overwrite
        --policy= --prependarg= --section=""",
    "kuberc view": "--allow-missing-template-keys --output,-o= --show-managed-fields --template=",
    "run": "--detach-keys=",
}

GH = {
    "": "co version credits actions",
    "attestation": "inspect",
    "auth": "git-credential",
    "auth login": "--secure-storage",
    "auth refresh": "--secure-storage",
    "auth token": "--secure-storage",
    "codespace": "select",
    "codespace code": "--repo-deprecated,-r",
    "codespace create": "--repo-deprecated,-r",
    "codespace delete": "--repo-deprecated,-r",
    "codespace edit": "--displayName",
    "codespace list": "--repo-deprecated,-r",
    "codespace ssh": "--stdio",
    "gpg-key delete": "--confirm",
    "issue delete": "--confirm",
    "issue develop": "--issue-repo,-i",
    "label delete": "--confirm",
    "repo": "credits garden",
    "repo archive": "--confirm",
    "repo create": "--confirm,-y --enable-issues --enable-wiki",
    "repo delete": "--confirm",
    "repo list": "--public --private",
    "repo rename": "--confirm",
    "repo unarchive": "--confirm",
    "ssh-key delete": "--confirm",
}

RUN = "--dns-option,--dns-opt --network,--net --network-alias,--net-alias --kernel-memory"
TRUST = "--disable-content-trust"
LIMITS = "--memory,-m --memory-swap --cpu-shares,-c --cpu-period --cpu-quota --cpuset-cpus"
LEGACY = "--cpuset-mems --compress --isolation --security-opt --squash --rm --force-rm"

DOCKER = {
    "": "completion",
    "container commit": "--pause,-p",
    "container create": f"{RUN} {TRUST}",
    "container restart": "--timeout,--time",
    "container run": f"{RUN} {TRUST}",
    "container stop": "--timeout,--time",
    "container update": "--kernel-memory",
    "image build": f"{TRUST} --squash",
    "image pull": TRUST,
    "image push": TRUST,
    "stack": "--orchestrator",
    **{
        f"stack {name}": "--orchestrator"
        for name in ("config", "deploy", "ls", "ps", "rm", "services")
    },
    "system": "dial-stdio",
    "volume create": "--name",
    "buildx": "install uninstall",
    "buildx bake": "--list-targets --list-variables",
    "buildx build": f"--print {LIMITS} {LEGACY}",
    "buildx create": "--config",
    "buildx prune": "--keep-storage",
    "compose": "alpha --insecure-registry --workdir --version,-v --no-ansi --verbose",
    "compose build": "--parallel --compress --force-rm --no-rm --progress",
    "compose create": "--yes,--y",
    "compose down": "--volumes,--volume",
    "compose exec": "--interactive,-i --tty,-t --no-tty,--no-TTY",
    "compose publish": "--yes,--y --insecure-registry",
    "compose pull": "--parallel --no-parallel",
    "compose rm": "--all,-a",
    "compose run": "--tty,-t --no-tty,--no-TTY --volume,--volumes --label,--labels",
    "compose up": "--yes,--y",
}
