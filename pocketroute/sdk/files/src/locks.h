/* Locks: POSIX's, or none in WebAssembly, which has one thread. */
#ifndef POCKETROUTE_LOCKS_H
#define POCKETROUTE_LOCKS_H

#ifdef __wasm__

typedef int Lock, Signal;
#define make_lock(own) ((void)(own))
#define end_lock make_lock
#define lock make_lock
#define unlock make_lock
#define make_signal make_lock
#define end_signal make_lock
#define tell_all make_lock
#define wait_briefly(signal, held) ((void)0)

#else

#include <pthread.h>
#include <time.h>

typedef pthread_mutex_t Lock;
typedef pthread_cond_t Signal;
#define make_lock(own) pthread_mutex_init(own, NULL)
#define end_lock pthread_mutex_destroy
#define lock pthread_mutex_lock
#define unlock pthread_mutex_unlock
#define make_signal(own) pthread_cond_init(own, NULL)
#define end_signal pthread_cond_destroy
#define tell_all pthread_cond_broadcast

/* Waits for a signal, but no longer than a cancelled request should have to. */
static void wait_briefly(Signal *signal, Lock *held) {
    const long second = 1000000000, pause = second / 50;
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += (until.tv_nsec + pause) / second;
    until.tv_nsec = (until.tv_nsec + pause) % second;
    pthread_cond_timedwait(signal, held, &until);
}

#endif
#endif
