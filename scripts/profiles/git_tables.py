"""What git's help does not say. The names are from its source and its manual pages."""

GIT_FLAGS = """
    -C= -c= --attr-source= --bare --config-env= --exec-path[=] --git-dir= --glob-pathspecs
    --html-path --icase-pathspecs --info-path --list-cmds[=] --literal-pathspecs --man-path
    --namespace= --no-advice --no-lazy-fetch --no-literal-pathspecs --no-optional-locks
    --no-pager,-P --no-replace-objects --noglob-pathspecs --paginate,-p --shallow-file= --version,-v
    --work-tree=
"""
GIT_ORDERED = [
    "-c --config-env",
    "--bare -C",
    "--bare --git-dir",
    "--paginate --no-pager",
    "--literal-pathspecs --no-literal-pathspecs",
]

# Subcommands that often come in a package of their own.
INSTALLED_APART = "citool filter-repo gui lfs send-email subtree svn"

# These act on each argument in turn, or could change the machine if they were asked for help.
AS_WRITTEN = {
    "bisect",
    "credential-cache",
    "maintenance",
    "rev-parse",
    "stash create",
    "update-index",
}

# These hand the flags that they do not know to another parser.
PASS_ON_FLAGS = {
    *("annotate", "archive", "blame", "bundle create", "cherry-pick", "difftool", "fast-export"),
    *("for-each-repo", "format-patch", "pickaxe", "range-diff", "reflog", "reflog show", "replay"),
    *(
        "revert",
        "shortlog",
        "sparse-checkout add",
        "sparse-checkout set",
        "stash list",
        "stash show",
    ),
    *("backfill", "last-modified", "log", "show", "whatchanged"),
}

# Each one's own flags that its help lacks, and the shared sets that it takes.
HISTORY_COMMANDS = {
    "log": ("", "diff revisions"),
    "show": ("", "diff revisions"),
    "diff": (
        "--cached,--staged --merge-base --no-index --base --ours --theirs -q -0",
        "diff revisions",
    ),
    "diff-tree": ("--merge-base", "diff revisions"),
    "diff-index": ("--cached --merge-base", "diff"),
    "diff-files": ("--base --ours --theirs -q", "diff"),
    "rev-list": (
        """--abbrev[=] --bisect-all --bisect-vars --commit-header --disk-usage[=]
        --filter-print-omitted --filter-provided-objects --header --missing[=] --no-commit-header
        --no-object-names --object-names --progress[=] --quiet --test-bitmap --timestamp
        --use-bitmap-index --color[=] --no-color -z""",
        "diff revisions",
    ),
}

REVISION_FLAGS = """
    --max-count,-n= --max-count-oldest= --skip= --since,--after= --since-as-filter=
    --until,--before= --max-age= --min-age= --author= --committer= --grep= --grep-reflog=
    --all-match --invert-grep --regexp-ignore-case,-i --basic-regexp --extended-regexp,-E
    --fixed-strings,-F --perl-regexp,-P --all --branches[=] --tags[=] --remotes[=] --glob=
    --exclude= --exclude-hidden= --reflog --not --alternate-refs --indexed-objects --single-worktree
    --bisect --stdin --default= --ignore-missing --no-walk[=] --do-walk --walk-reflogs,-g --merge
    --boundary --maximal-only --first-parent --exclude-first-parent-only --merges --no-merges
    --min-parents[=] --max-parents[=] --no-min-parents --no-max-parents --ancestry-path[=]
    --simplify-merges --simplify-by-decoration --full-history --dense --sparse --show-pulls
    --remove-empty --left-right --left-only --right-only --cherry --cherry-mark --cherry-pick
    --count --topo-order --date-order --author-date-order --reverse --in-commit-order --objects
    --objects-edge --objects-edge-aggressive --verify-objects --unpacked --no-kept-objects[=]
    --exclude-promisor-objects --filter[=] --no-filter --pretty[=] --format[=] --oneline --graph
    --no-graph --graph-lane-limit[=] --graph-indent --no-graph-indent --parents --children
    --abbrev-commit --no-abbrev-commit --no-abbrev --date= --relative-date --encoding=
    --expand-tabs[=] --no-expand-tabs --notes[=] --show-notes[=] --no-notes --show-notes-by-default
    --standard-notes --no-standard-notes --show-signature --no-show-signature --show-linear-break[=]
    --log-size --encode-email-headers --no-encode-email-headers --root --no-commit-id --always
    --full-diff -r -t -v -m -c --cc --dd --remerge-diff --diff-merges= --no-diff-merges
    --combined-all-paths --early-output[=]
"""
REVISION_EXACT = "-i -E -F -P -g -r -t -v -m -c -0"
REVISION_LAST = "--max-count --skip --since --until --date --encoding --unified --diff-algorithm"

SUBMODULE = {
    "absorbgitdirs": "",
    "add": """--branch,-b= --depth= --dissociate --force,-f --name= --progress --ref-format=
        --reference=""",
    "deinit": "--all --force,-f",
    "foreach": "--recursive",
    "init": "",
    "set-branch": "--branch,-b= --default,-d",
    "set-url": "",
    "status": "--cached --recursive",
    "summary": "--cached --files --for-status --summary-limit,-n=",
    "sync": "--recursive",
    "update": """--checkout --depth= --dissociate --filter= --force,-f --init,-i --jobs,-j=
        --merge,-m --no-fetch,-N --no-recommend-shallow --no-single-branch --progress --rebase,-r
        --recommend-shallow --recursive --ref-format= --reference= --remote --require-init
        --single-branch --verbose,-v""",
}

# Flags that hold one value. Help cannot tell them from those that collect their values.
LAST = {
    "checkout": "-b -B --orphan --conflict",
    "clone": "--branch --depth --origin --template --jobs --separate-git-dir --upload-pack",
    "commit": "--author --date --file --cleanup --fixup --squash --reuse-message --template",
    "describe": "--abbrev --candidates",
    "fetch": "--depth --deepen --jobs --shallow-since --upload-pack",
    "for-each-ref": "--format --count",
    "branch": "--format --set-upstream-to",
    "init": "--initial-branch --template --object-format --separate-git-dir",
    "pull": "--depth --rebase",
    "push": "--repo --receive-pack",
    "rebase": "--onto --strategy",
    "restore": "--source",
    "stash push": "--message",
    "switch": "--create --force-create --orphan",
    "tag": "--file --local-user --format --cleanup",
    "worktree add": "-b -B",
}

# Flags that set one thing or add to one list, in any subcommand that has two of them.
ORDERED = [
    "--quiet --verbose",
    "--progress --all-progress --all-progress-implied",
    "--ipv4 --ipv6",
    "--mixed --soft --hard --merge --keep",
    "--ours --theirs --union",
    "--diff3 --zdiff3 --conflict",
    "--ff --ff-only",
    "--stat --summary --compact-summary --no-stat",
    "--short --porcelain --long",
    "--message --file --reedit-message --reuse-message",
    "--exclude --include --exclude-from --exclude-standard --match",
    "--remotes --all --ignore-removal --include-untracked --only-untracked",
    "--track --set-upstream",
    "--receive-pack --exec",
    "--exact-match --candidates",
    "--prompt --no-prompt",
    "--auto-maintenance --auto-gc",
    "--checkout --merge --rebase",
    "--single-branch --no-single-branch",
    "--recommend-shallow --no-recommend-shallow",
    "--basic-regexp --extended-regexp --fixed-strings --perl-regexp",
    "--context --after-context --before-context",
    "--recursive --max-depth",
    "--topo-order --date-order --author-date-order",
    "--man --web --info",
    "--numbered --no-numbered",
    "--attach --inline",
    "--whitespace --ignore-whitespace --ignore-space-change",
    "--empty --keep-empty",
    "--keep --keep-non-patch",
    "--expire --expire-unreachable",
]
ORDERED_IN = {
    "range-diff": ["--patch --no-patch"],
    "archive": ["--prefix --add-file --add-virtual-file"],
    "interpret-trailers": ["--trailer --where --if-exists --if-missing"],
    "commit-tree": ["-m -F"],
    "fetch": ["--tags -n"],
    "grep": ["-h -H", "-e -f --and --or --not", "--text -I"],
    "merge": ["--stat --summary --compact-summary -n"],
    "pull": ["--stat --summary --compact-summary -n"],
}
HISTORY_ORDERED = [
    "--pretty --format --oneline -v",
    "--oneline --abbrev-commit --no-abbrev-commit",
    "--abbrev --no-abbrev",
    "--date --relative-date",
    "--since --max-age",
    "--until --min-age",
    "--max-count --max-count-oldest --no-walk --do-walk",
    "--merges --no-merges --min-parents --max-parents --no-min-parents --no-max-parents --cherry",
    "--all --branches --tags --remotes --glob --exclude --exclude-hidden --single-worktree",
    # These add revisions, or change how the ones after them are read.
    """--all --branches --tags --remotes --glob --reflog --alternate-refs --indexed-objects --bisect
    --stdin --walk-reflogs *""",
    "--dense --sparse",
    "--graph --no-graph",
    "--graph-indent --no-graph-indent",
    "--encode-email-headers --no-encode-email-headers",
    "--expand-tabs --no-expand-tabs",
    "--notes --show-notes --no-notes --standard-notes --no-standard-notes",
    "--show-signature --no-show-signature",
    "--filter --no-filter",
    "--commit-header --no-commit-header",
    "--object-names --no-object-names",
    "-m -c --cc --dd --remerge-diff --diff-merges --no-diff-merges",
    *(
        f"--no-patch {name}"
        for name in (
            "--patch --unified --binary --patch-with-raw --patch-with-stat"
            " --name-only --name-status",
            "--stat --numstat --shortstat --summary --compact-summary --raw --check",
        )
    ),
    "--no-patch --dirstat --cumulative --dirstat-by-file",
    "--stat --stat-width --stat-name-width --stat-graph-width --stat-count",
    "--find-renames --find-copies --no-renames",
    "--minimal --patience --histogram --diff-algorithm --anchored",
    "--color --no-color --word-diff --word-diff-regex --color-words",
    "--src-prefix --no-prefix --default-prefix",
    "--dst-prefix --no-prefix --default-prefix",
    "--ita-invisible-in-index --ita-visible-in-index",
    "--rotate-to --skip-to",
    "--base --ours --theirs",
]
