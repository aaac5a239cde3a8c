"""The pool of threads on which the kernels run their independent tasks.

A kernel splits its work by the number of threads that was asked for, and never by which thread is free, so
its result does not depend on timing. The pool is pasa's own, since OpenMP's hangs after a fork.
"""

from solver.clock cimport Clock

cdef extern from * nogil:
    """
    #include <stdatomic.h>

    static void* pool_serve(void* number);

    #ifdef _WIN32  /* The few POSIX calls that the pool makes, in terms of Windows' own. It has no fork. */
    #define WIN32_LEAN_AND_MEAN
    #include <windows.h>
    #define pthread_mutex_t SRWLOCK
    #define PTHREAD_MUTEX_INITIALIZER SRWLOCK_INIT
    #define pthread_mutex_init(lock, attributes) InitializeSRWLock(lock)
    #define pthread_mutex_lock AcquireSRWLockExclusive
    #define pthread_mutex_trylock(lock) (!TryAcquireSRWLockExclusive(lock))
    #define pthread_mutex_unlock ReleaseSRWLockExclusive
    #define pthread_cond_t CONDITION_VARIABLE
    #define PTHREAD_COND_INITIALIZER CONDITION_VARIABLE_INIT
    #define pthread_cond_init(condition, attributes) InitializeConditionVariable(condition)
    #define pthread_cond_wait(condition, lock) SleepConditionVariableSRW(condition, lock, INFINITE, 0)
    #define pthread_cond_broadcast WakeAllConditionVariable
    #define pthread_atfork(before, in_parent, in_child) ((void) in_child)
    #define sched_yield SwitchToThread

    static DWORD WINAPI pool_begin(void* number) { return pool_serve(number) != NULL; }

    static int pool_start(size_t worker) {
        HANDLE thread = CreateThread(NULL, 0, pool_begin, (void*) worker, 0, NULL);
        if (thread) CloseHandle(thread);
        return thread != NULL;
    }
    #else
    #include <pthread.h>
    #include <sched.h>
    #include <signal.h>

    /* Signals are for Python's threads, so a worker starts with all of them blocked. */
    static int pool_start(size_t worker) {
        sigset_t all, before;
        pthread_t thread;
        sigfillset(&all);
        pthread_sigmask(SIG_SETMASK, &all, &before);
        int started = !pthread_create(&thread, NULL, pool_serve, (void*) worker);
        if (started) pthread_detach(thread);
        pthread_sigmask(SIG_SETMASK, &before, NULL);
        return started;
    }
    #endif

    /* Looks for work before a worker sleeps: a few milliseconds, which span the gaps within a solve. */
    #define POOL_SPINS 100000

    /* It yields now and then, in case there are more threads than cores. */
    static void pool_relax(int spin) {
        if (spin % 64 == 63) sched_yield();
    #if defined(__x86_64__)
        else __builtin_ia32_pause();
    #elif defined(__aarch64__)
        else __asm__ volatile("isb");  /* Arm's `yield` does not pause on most cores */
    #endif
    }

    static struct {
        pthread_mutex_t owner, sleep;
        pthread_cond_t woken;
        int workers, threads, tasks;
        void (*work)(void*, int, int);
        void* data;
        atomic_int next, inside, sleepers;
        atomic_uint job;  /* odd while a job is open */
    } pool = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};

    static int pool_take(void) { return atomic_fetch_add(&pool.next, 1); }

    static unsigned pool_wait(unsigned done) {
        unsigned job;
        for (int spin = 0; spin < POOL_SPINS; spin++) {
            if ((job = pool.job) % 2 && job != done) return job;
            pool_relax(spin);
        }
        pthread_mutex_lock(&pool.sleep);
        pool.sleepers++;
        while (!((job = pool.job) % 2 && job != done)) pthread_cond_wait(&pool.woken, &pool.sleep);
        pool.sleepers--;
        pthread_mutex_unlock(&pool.sleep);
        return job;
    }

    static void* pool_serve(void* number) {
        int worker = (int) (size_t) number, task;
        for (unsigned job = 0;;) {
            job = pool_wait(job);
            pool.inside++;
            if (pool.job == job && worker < pool.threads)
                while ((task = pool_take()) < pool.tasks) pool.work(pool.data, task, worker);
            pool.inside--;
        }
        return NULL;
    }

    /* The child of a fork has none of the workers. */
    static void pool_reset(void) {
        pthread_mutex_init(&pool.owner, NULL);
        pthread_mutex_init(&pool.sleep, NULL);
        pthread_cond_init(&pool.woken, NULL);
        pool.workers = 0, pool.inside = 0, pool.sleepers = 0, pool.job = 0;
    }

    static void pool_prepare(void) { pthread_atfork(NULL, NULL, pool_reset); }

    /* 0 if another solve has the pool. If no more threads can be made, those that exist do the work. */
    static int pool_open(void (*work)(void*, int, int), void* data, int tasks, int threads) {
        if (pthread_mutex_trylock(&pool.owner)) return 0;
        while (pool.workers + 1 < threads && pool_start(pool.workers + 1)) pool.workers++;
        pool.work = work, pool.data = data, pool.tasks = tasks, pool.threads = threads, pool.next = 0;
        pool.job++;
        if (pool.sleepers) {
            pthread_mutex_lock(&pool.sleep);
            pthread_cond_broadcast(&pool.woken);
            pthread_mutex_unlock(&pool.sleep);
        }
        return 1;
    }

    /* Tasks that have not begun are dropped. */
    static void pool_close(void) {
        pool.next = pool.tasks;
        pool.job++;
        for (int spin = 0; pool.inside; spin = (spin + 1) % 64) pool_relax(spin);
        pthread_mutex_unlock(&pool.owner);
    }
    """
    void pool_prepare()
    bint pool_open(Task work, void* data, int tasks, int threads)
    int pool_take()
    void pool_close()

pool_prepare()


cdef int run_tasks(Task work, void* data, int tasks, int threads, Clock clock) except -1 nogil:
    """The caller is worker 0. It polls the clock between its tasks, so each should be short."""
    cdef int task
    if min(threads, tasks) <= 1 or not pool_open(work, data, tasks, min(threads, tasks)):
        for task in range(tasks):
            if task > 0:
                clock.poll()
            work(data, task, 0)
        return 0
    try:
        while (task := pool_take()) < tasks:
            work(data, task, 0)
            clock.poll()
    finally:
        pool_close()
    return 0


cdef void run_briefly(Task work, void* data, int tasks, int threads) noexcept nogil:
    """Tasks that are too short to need the clock."""
    cdef int task
    if min(threads, tasks) <= 1 or not pool_open(work, data, tasks, threads):
        for task in range(tasks):
            work(data, task, 0)
        return
    while (task := pool_take()) < tasks:
        work(data, task, 0)
    pool_close()
