// Only for the addon in the tarball (scripts/prebuild.js). The linker takes each function of the C library in its
// newest version, so --wrap sends those that are newer than glibc 2.17 here.
#include <pthread.h>

#include <ctime>

#ifdef __x86_64__
#define FIRST_VERSION "GLIBC_2.2.5"
#else
#define FIRST_VERSION "GLIBC_2.17"
#endif

#define USE_FIRST_VERSION(Result, name, parameters, arguments) \
  Result first_##name parameters;                              \
  asm(".symver first_" #name ", " #name "@" FIRST_VERSION);    \
  Result __wrap_##name parameters { return first_##name arguments; }

extern "C" {

USE_FIRST_VERSION(double, exp, (double x), (x))
USE_FIRST_VERSION(double, exp2, (double x), (x))
USE_FIRST_VERSION(float, expf, (float x), (x))
USE_FIRST_VERSION(double, log, (double x), (x))
USE_FIRST_VERSION(int, pthread_once, (void* once, void* call), (once, call))
USE_FIRST_VERSION(int, pthread_join, (pthread_t thread, void** result), (thread, result))
USE_FIRST_VERSION(int, pthread_create, (void* thread, void* with, void* call, void* data), (thread, with, call, data))

// Node always has several threads.
char __wrap___libc_single_threaded = 0;

// The deadline is moved to the wall clock. Setting that clock back would put off one heartbeat.
int __wrap_pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
                                  const timespec* deadline) {
  constexpr long long kSecond = 1'000'000'000;
  timespec now, wall;
  clock_gettime(clock, &now);
  clock_gettime(CLOCK_REALTIME, &wall);
  const long long end =
      (wall.tv_sec + deadline->tv_sec - now.tv_sec) * kSecond + wall.tv_nsec + deadline->tv_nsec - now.tv_nsec;
  const timespec until{end / kSecond, end % kSecond};
  return pthread_cond_timedwait(condition, mutex, &until);
}
}
