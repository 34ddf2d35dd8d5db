//! `@basic`: the programs that scripts use on text and files, and that reach no network and no service.

/// Stands for all of them in a list of programs.
pub(crate) const NAME: &str = "@basic";

const PROGRAMS: &str = "ash bash dash ksh sh zsh \
    [ arch b2sum base32 base64 basename cat chgrp chmod chown cksum comm cp csplit cut date dd df dirname du \
    echo env expand expr false fmt fold groups head id install join link ln logname ls md5sum mkdir mkfifo \
    mktemp mv nice nl nohup nproc numfmt od paste printenv printf pwd readlink realpath rm rmdir seq sha1sum \
    sha224sum sha256sum sha384sum sha512sum shuf sleep sort split stat stdbuf stty sync tac tail tee test \
    timeout touch tr true truncate tsort tty uname unexpand uniq unlink wc whoami yes \
    awk bc cmp column diff egrep envsubst fgrep file find flock gawk getopt grep hexdump jq mawk rev sed \
    shasum tput which xargs xxd \
    bunzip2 bzip2 gunzip gzip tar unxz unzip xz zcat zip zstd";

pub(crate) fn programs() -> impl Iterator<Item = &'static str> {
    PROGRAMS.split_ascii_whitespace()
}
