/* Executes or looks up PATH in ways that a shell cannot:  probe WAY PATH [ARG...] */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

static char *path, **line;
static volatile sig_atomic_t signals;

static void require(int holds, const char *what) {
    if (!holds) {
        perror(what);
        exit(99);
    }
}

static int status_of(pid_t child) {
    int status;
    while (waitpid(child, &status, 0) < 0) require(errno == EINTR, "waitpid");
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

static void *execute(void *unused) {
    execv(path, line);
    require(0, "execv");
    return unused;
}

static void *spawn(void *unused) {
    pid_t child;
    errno = posix_spawn(&child, path, NULL, NULL, line, environ);
    require(errno == 0, "posix_spawn");
    require(status_of(child) == 0, "the child");
    return unused;
}

static void in_threads(void *(*work)(void *), int count) {
    pthread_t threads[count];
    for (int n = 0; n < count; n++) pthread_create(&threads[n], NULL, work, NULL);
    for (int n = 0; n < count; n++) pthread_join(threads[n], NULL);
}

/* The child shares the parent's memory, so a change to the path would show in the parent. */
static void with_vfork(void) {
    pid_t child = vfork();
    if (child == 0) {
        execv(path, line);
        _exit(99);
    }
    require(status_of(child) == 0, "the child");
    printf("%s\n", path);
}

/* The path is read-only, and its last byte is the last before an unmapped page. */
static void at_end_of_page(void) {
    size_t size = sysconf(_SC_PAGESIZE);
    char *page = mmap(NULL, 2 * size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    path = strcpy(page + size - strlen(path) - 1, path);
    require(munmap(page + size, size) == 0 && mprotect(page, size, PROT_READ) == 0, "mprotect");
    require(access(path, X_OK) == 0, "access");
    execute(NULL);
}

static void count_signal(int number) {
    (void)number;
    signals++;
}

/* Starts a storm of signals whose handler does not ask for system calls to be restarted. */
static void start_storm(void) {
    struct sigaction action = {.sa_handler = count_signal};
    struct itimerval often = {{0, 100}, {0, 100}};
    require(sigaction(SIGALRM, &action, NULL) == 0 && setitimer(ITIMER_REAL, &often, NULL) == 0, "setitimer");
}

static void look_up_in_storm(void) {
    struct stat file;
    start_storm();
    for (int n = 0; n < 1000 || signals < 1000; n++) {
        require(stat(path, &file) == 0 && stat("/", &file) == 0, "stat");
        require(access(path, X_OK) == 0, "access");
        require(execv("/no/such/program", line) < 0 && errno == ENOENT, "execv");
    }
}

/* SIGWINCH is ignored once the handler is gone, so the storm does not kill the new program. */
static void execute_in_storm(void) {
    struct sigaction action = {.sa_handler = count_signal};
    require(sigaction(SIGWINCH, &action, NULL) == 0, "sigaction");
    for (int n = 0; n < 50; n++) {
        int status;
        pid_t child = fork();
        if (child == 0) execute(NULL);
        while (waitpid(child, &status, WNOHANG) == 0) kill(child, SIGWINCH), usleep(20);
        require(status == 0, "the child");
    }
}

/* Each child spends nearly all its time at a stop, and is killed there. */
static void kill_waiting_children(void) {
    for (int n = 0; n < 200; n++) {
        pid_t child = fork();
        while (child == 0) access(path, X_OK), execv("/no/such/program", line);
        usleep(n * 5);
        kill(child, SIGKILL);
        require(status_of(child) == 128 + SIGKILL, "the child");
    }
    execute(NULL);
}

static void look_up_every_way(void) {
    struct stat file;
    struct statx extended;
    int root = open("/", O_PATH);
    printf("stat=%d ", stat(path, &file) == 0 && S_ISREG(file.st_mode) && file.st_mode & S_IXUSR);
    printf("fstatat=%d ", fstatat(root, path + 1, &file, 0) == 0);
    printf("statx=%d ", statx(AT_FDCWD, path, 0, STATX_MODE, &extended) == 0);
    printf("access=%d ", access(path, F_OK) == 0 && access(path, X_OK) == 0);
    printf("faccessat=%d ", syscall(SYS_faccessat, root, path + 1, X_OK) == 0);
    printf("eaccess=%d\n", faccessat(AT_FDCWD, path, X_OK, AT_EACCESS) == 0);
}

/* Gives one system call this result, for this process and all below it. */
static int filter(int number, unsigned result, unsigned flags) {
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, result),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {4, code};
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    int listener = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
    require(listener >= 0, "seccomp");
    return listener;
}

static void *let_all_continue(void *listener) {
    for (;;) {
        struct seccomp_notif call = {0};
        if (ioctl(*(int *)listener, SECCOMP_IOCTL_NOTIF_RECV, &call) < 0) continue;
        struct seccomp_notif_resp answer = {.id = call.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
        ioctl(*(int *)listener, SECCOMP_IOCTL_NOTIF_SEND, &answer);
    }
    return NULL;
}

static int under_listener(int number) {
    pthread_t thread;
    int listener = filter(number, SECCOMP_RET_USER_NOTIF, SECCOMP_FILTER_FLAG_NEW_LISTENER);
    pid_t child = fork();
    if (child == 0) execute(NULL);
    pthread_create(&thread, NULL, let_all_continue, &listener);
    return status_of(child);
}

#ifdef __x86_64__
/* Makes the execve of 32-bit x86, whose addresses have to be low. */
static void as_other_architecture(void) {
    unsigned *low = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_32BIT, -1, 0);
    low[0] = (unsigned long)strcpy((char *)&low[2], path);
    long result = 11;
    __asm__ volatile("int $0x80" : "+a"(result) : "b"(low[0]), "c"(low), "d"(0) : "memory");
    errno = -result;
    require(0, "int 0x80");
}
#endif

int main(int count, char **words) {
    require(count >= 3, "usage");
    path = words[2], line = &words[2];
#define WAY(name) else if (strcmp(words[1], name) == 0)
    if (0) {}
    WAY("execve") execute(NULL);
    WAY("fexecve") require(fexecve(open(path, O_RDONLY), line, environ) == 0, "fexecve");
    WAY("execveat") {
        int root = open("/", O_PATH | O_CLOEXEC);
        require(syscall(SYS_execveat, root, path + 1, line, environ, AT_SYMLINK_NOFOLLOW) == 0, "execveat");
    }
    WAY("thread") in_threads(execute, 1);
    WAY("spawn") spawn(NULL);
    WAY("spawn-in-threads") in_threads(spawn, 20);
    WAY("vfork") with_vfork();
    WAY("page-end") at_end_of_page();
    WAY("look-up") look_up_every_way();
    WAY("look-up-in-storm") look_up_in_storm();
    WAY("execute-in-storm") execute_in_storm();
    WAY("kill-waiting") kill_waiting_children();
    WAY("traced") ptrace(PTRACE_TRACEME, 0, NULL, NULL), execute(NULL);
    WAY("undumpable") prctl(PR_SET_DUMPABLE, 0), execute(NULL);
    WAY("no-ptrace") filter(SYS_ptrace, SECCOMP_RET_ERRNO | EPERM, 0), execute(NULL);
    WAY("no-seccomp") filter(SYS_seccomp, SECCOMP_RET_ERRNO | ENOSYS, 0), execute(NULL);
    WAY("execve-listener") return under_listener(SYS_execve);
    WAY("bind-listener") return under_listener(SYS_bind);
#ifdef __x86_64__
    WAY("other-architecture") as_other_architecture();
#endif
    else require(0, "no such way");
    return 0;
}
