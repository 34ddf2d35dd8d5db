//! What is special in each tool's parser, and must be so in its built-in profile.

use serde_json::json;

use crate::profiles::Profiled;
use crate::support::Scratch;

#[test]
fn the_last_use_of_a_flag_with_one_value_counts() {
    let kubectl = Profiled::builtin("kubectl");
    kubectl.check("get pods -n dev ...", &["get pods -n prod -n dev"], &["get pods -n dev -n prod"]);
    kubectl.check("get pods -n prod", &["-n dev get pods --namespace=prod"], &["get pods -n prod -n dev"]);
    kubectl.check(
        "delete pod --wait ...",
        &["delete pod --wait --wait"],
        &["delete pod --wait --wait=false"],
    );
    kubectl.check("get -n * -n b", &["get -n a -n b"], &["get -n b", "get -n b -n a"]);
    kubectl.check("apply -f a ...", &["apply -f a -f b"], &[]);
    Profiled::builtin("curl").check("-X PUT ...", &["-XPOST u -XPUT"], &["-XPUT u -XPOST"]);
    let gh = Profiled::builtin("gh");
    gh.check("pr create -B a ...", &["pr create -B b -B a"], &["pr create -B a -B b"]);
    gh.check("pr create -l a ...", &["pr create -l a -l b"], &[]);
}

#[test]
fn kubectl_takes_underscores_for_dashes_and_gh_does_not() {
    Profiled::builtin("kubectl").same(&["get pods -A", "get pods --all_namespaces"], &[]);
    Profiled::builtin("gh").same(&["pr create --body-file a"], &["pr create --body_file a"]);
}

#[test]
fn before_its_subcommand_a_switch_takes_the_next_word() {
    let kubectl = Profiled::builtin("kubectl");
    kubectl.same(&["delete pod x --force", "--force=true delete pod x"], &["--force delete pod x"]);
    kubectl.same(&["get events -w"], &["-w get events"]);
    kubectl.same(&["exec -i -t web", "-it exec web"], &[]);
}

#[test]
fn a_local_flag_hides_the_short_name_of_a_global_one() {
    Profiled::builtin("kubectl")
        .same(&["config set-context a --namespace b"], &["config set-context a -n b"]);
}

#[test]
fn a_flag_does_not_move_past_the_name_of_a_plugin() {
    let kubectl = Profiled::builtin("kubectl");
    kubectl.same(&["neat a -n prod", "neat --namespace=prod a"], &["-n prod neat a"]);
    kubectl.same(&["-n prod neat a", "--namespace=prod neat a"], &["neat a -n prod"]);
    kubectl.check("... -n prod ...", &["-n prod neat a", "neat a -nprod"], &["neat a"]);
}

#[test]
fn kubectl_waits_for_each_condition() {
    Profiled::builtin("kubectl").same(&["wait x --for a --for b"], &["wait x --for b"]);
}

#[test]
fn docker_commit_and_tag_stop_at_their_first_positional() {
    let docker = Profiled::builtin("docker");
    docker.same(&["commit -m x c img", "container commit --message=x c img"], &["commit c img -m x"]);
    docker.same(&["tag --help a b"], &["tag a b --help"]);
}

#[test]
fn compose_and_buildx_have_flags_at_each_level() {
    let docker = Profiled::builtin("docker");
    docker.same(
        &["compose -f a.yml logs -f web --dry-run", "compose --dry-run --file=a.yml logs web --follow"],
        &["compose logs -f web -f a.yml --dry-run"],
    );
    docker
        .same(&["compose exec -T db ls -l", "compose exec --no-TTY db ls -l"], &["compose exec db -T ls -l"]);
    docker
        .same(&["buildx --builder b build -t app --push .", "buildx b --push . --tag=app --builder=b"], &[]);
    docker.same(&["build --load --secret id=a .", "build . --secret=id=a --load"], &[]);
    docker.check("compose ... -f a.yml ...", &["compose --file a.yml logs"], &["compose logs -f"]);
}

#[test]
fn the_parts_of_a_curl_body_keep_their_order() {
    let curl = Profiled::builtin("curl");
    curl.same(
        &["-d a --data-urlencode b -s u", "-s --data a u --data-urlencode=b"],
        &["--data-urlencode b -d a -s u"],
    );
    curl.same(&["-o a -O u v", "u v -oa -O"], &["-O -o a u v"]);
    curl.same(&["--url u v -s", "-s --url u v"], &["v --url u -s"]);
}

#[test]
fn nothing_moves_past_curls_next() {
    let curl = Profiled::builtin("curl");
    curl.same(
        &["-XPUT u --next -XGET v", "u -X PUT -: v -X GET"],
        &["u --next -XPUT -XGET v", "-XPUT -XGET u --next v", "-XPUT --next u -XGET v"],
    );
    curl.check("... -X PUT ...", &["-XPUT u --next -XGET v"], &["-XPUT -XGET u --next v"]);
}

#[test]
fn gits_own_flags_stand_before_the_subcommand_and_hide_nothing() {
    let git = Profiled::builtin("git");
    git.check("push ...", &["-C . -c a=b push origin main", "--git-dir x push"], &["-C push status"]);
    git.check("... status ...", &["-C . status -s"], &["commit -m status"]);
    git.check("rev-parse ...", &["-C . rev-parse --short HEAD"], &[]);
    git.same(
        &["-C a commit -C b", "-C a commit --reuse-message=b"],
        &["-C b commit -C a", "-Ca commit -C b"],
    );
    git.check("... -C a ...", &["-C a commit", "commit -C a"], &["-C b commit"]);
    git.same(&["remote -v show a", "remote --verbose show a"], &["remote show -v a"]);
}

#[test]
fn a_number_is_a_count_in_git_log() {
    let git = Profiled::builtin("git");
    git.same(&["log -5", "log -n 5", "log -n5", "log --max-count=5"], &["log -50", "log 5"]);
    git.load(json!({"args": "log -<n> --oneline", "stdout": "{{ n }}", "template": true}));
    git.call("log --oneline -n 12").stdout("12");
}

#[test]
fn the_last_of_two_opposites_counts() {
    let git = Profiled::builtin("git");
    git.same(
        &["push --verify", "push --no-verify --verify"],
        &["push --verify --no-verify", "push --no-verify", "push"],
    );
    git.check("push --force ...", &["push --no-force -f"], &["push -f --no-force"]);
    // The first use also empties the list that the user's settings began.
    git.same(&["push --no-push-option -o a"], &["push -o a", "push -o a --no-push-option"]);
}

#[test]
fn git_flags_that_set_one_thing_keep_their_order() {
    let git = Profiled::builtin("git");
    git.same(&["reset --soft --hard -q", "reset -q --soft --hard"], &["reset --hard --soft -q"]);
    git.same(&["log --oneline --format=%H"], &["log --format=%H --oneline"]);
    git.same(&["log a --not b -p", "log a --not -p b"], &["log --not a b -p"]);
    git.same(&["rev-parse --short HEAD"], &["rev-parse HEAD --short"]);
    git.same(&["config --global a.b c"], &["config a.b --global c"]);
    git.same(&["archive --prefix=a --add-file=b"], &["archive --add-file=b --prefix=a"]);
    git.same(
        &["interpret-trailers --where end --trailer a"],
        &["interpret-trailers --trailer a --where end"],
    );
    git.same(&["clean -ff"], &["clean -f"]);
}

#[test]
fn a_flag_that_adds_revisions_keeps_its_place_among_them() {
    let git = Profiled::builtin("git");
    git.same(&["show --tags main -s", "show -s --tags main"], &["show main --tags -s"]);
    git.same(&["log -g --all", "log --walk-reflogs --all"], &["log --all -g"]);
    git.same(&["log --all --oneline", "log --oneline --all"], &[]);
}

#[test]
fn gits_short_help_is_not_its_manual() {
    Profiled::builtin("git").same(&["push -h"], &["push --help"]);
}

#[test]
fn git_takes_abbreviations_and_no_value_after_a_switch() {
    let git = Profiled::builtin("git");
    git.same(&["commit --amend --no-edit", "commit --no-ed --amen"], &["commit --amend=true --no-edit"]);
    git.same(&["push --force"], &["push --forc"]);
    git.same(&["log --oneline"], &["log --onelin"]);
    git.same(&["branch -r --merged", "branch --remotes --merged"], &["branch --merged -r"]);
    git.same(&["stash -um x", "stash --message=x --include-untracked"], &[]);
}

#[test]
fn gh_reads_flags_as_kubectl_does() {
    let gh = Profiled::builtin("gh");
    gh.same(
        &["pr create -t x -b y -R a/b", "-R a/b pr new --body=y --title x"],
        &["pr create -t y -b x -R a/b"],
    );
    gh.same(&["co 1", "pr checkout 1"], &[]);
}

#[test]
fn an_aws_list_moves_whole() {
    let aws = Profiled::builtin("aws");
    aws.same(
        &[
            "ec2 run --ids a b --n -1 --region r",
            "--region=r ec2 run --n=-1 --ids a b",
            "ec2 run --ids a --region r b --n -1",
        ],
        &[
            "ec2 run --ids a --n -1 b --region r",
            "ec2 run --ids b a --n -1 --region r",
            "ec2 run --ids=a b --n -1 --region r",
        ],
    );
    aws.check(
        "ec2 run --ids a ...",
        &["ec2 run --x --ids a b"],
        &["ec2 run --ids b a", "ec2 run --ids a --ids b"],
    );
    aws.check(
        "ec2 run --dry-run ...",
        &["ec2 run --no-dry-run --dry-run"],
        &["ec2 run --dry-run --no-dry-run"],
    );
    aws.load(json!({"args": "ec2 stop --ids <ids...>", "stdout": "{{ ids|join('+') }}", "template": true}));
    aws.call("ec2 stop --ids a b --force").stdout("a+b");
}

#[test]
fn aws_operations_with_positionals_have_their_flags_listed() {
    let aws = Profiled::builtin("aws");
    aws.same(
        &["s3 cp --recursive a b --quiet", "s3 cp a b --quiet --recursive"],
        &["s3 cp --quiet b a --recursive"],
    );
    aws.same(&["s3 sync a b --exclude x --include y"], &["s3 sync a b --include y --exclude x"]);
    aws.same(&["s3 cp a b --sse --quiet", "s3 cp --quiet a b --sse"], &["s3 cp a b --sse=--quiet"]);
    aws.same(&["s3 cp --sse AES256 a b", "s3 cp a b --sse=AES256"], &["s3 cp AES256 a b --sse"]);
    aws.same(&["lambda invoke --function-name f out", "lambda invoke out --function-name=f"], &[]);
    aws.same(&["--endpoint-url u s3 ls", "s3 ls --endpoint u"], &[]);
}

#[test]
fn terraform_flags_have_one_dash_or_two_and_end_at_a_positional() {
    let terraform = Profiled::builtin("terraform");
    terraform.same(
        &["-chdir=a apply -auto-approve -var x=1 plan", "-chdir=a apply --var=x=1 -auto-approve=true plan"],
        &["-chdir=a apply -var x=1 plan -auto-approve", "apply -chdir=a -auto-approve -var x=1 plan"],
    );
    terraform.same(&["plan -var x=1 -var-file f"], &["plan -var-file f -var x=1"]);
}

#[test]
fn systemctl_flags_stand_anywhere() {
    Profiled::builtin("systemctl").same(
        &["--user is-active -q web", "is-active web --quiet --user", "check --us -q web"],
        &["is-active -q web", "--user is-active --quiet=true web"],
    );
}

#[test]
fn sudos_flags_end_at_the_command() {
    Profiled::builtin("sudo").same(
        &["-u app -E ls -l", "-E --user=app ls -l", "-Eu app ls -l", "--preserve-env -uapp ls -l"],
        &["-u app ls -E -l", "-u app -E -l ls", "--preserve-env=A -u app ls -l"],
    );
}

#[test]
fn sudo_forwards_the_command_without_its_own_flags() {
    let t = Scratch::stubbing(
        r#"{"profiles": {"sudo": "sudo"}, "commands": {"sudo": {"<command...>": {"forward": "command"}}}}"#,
    );
    t.install("show", r#"printf '[%s]' "$@""#);
    t.bash("sudo -u x show -a -u y 'b c'; sudo -n -- show -- d").success().stdout("[-a][-u][y][b c][--][d]");
}

#[test]
fn ssh_reads_flags_around_the_host() {
    let ssh = Profiled::builtin("ssh");
    ssh.same(&["-p 22 -o A=b host ls -t", "-oA=b host -p22 ls -t"], &["-p 22 -o A=b -t host ls"]);
    ssh.same(&["-p 22 -o port=23 host"], &["-o port=23 -p 22 host"]);
    ssh.same(&["-l a b@host"], &["b@host -l a"]);
    ssh.same(&["-o User=a b@host -o A=b", "-o User=a -o A=b b@host"], &["b@host -o User=a -o A=b"]);
    ssh.same(&["-N -t host", "host -Nt"], &["-t -N host"]);
    ssh.same(&["-t -o RequestTTY=yes host"], &["-o RequestTTY=yes -t host"]);
    ssh.check("... ls -l /srv", &["-p 22 host ls -l /srv"], &["-l /srv host ls"]);
}
