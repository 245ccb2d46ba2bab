/* An FMI 2 co-simulation FMU whose output `count` is the number of steps that it has taken. A macro says
 * where that number is kept, and it is first written in a step. The output `copy` is the address of the
 * loaded code, which tells copies of the binary apart. A step longer than 100 s fails fatally. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { OK = 0, FATAL = 4 };
enum { COUNT, COPY };

typedef struct {
    int count;
} Instance;

#if defined(IN_INSTANCE)
static int count_step(Instance *instance) { return instance->count + 1; }

#elif defined(IN_STATIC)
/* One byte fits in the padding of the compiler's own data, so the sizes of the sections do not show it. */
static char steps;
static int count_step(Instance *instance) { return ++steps; }

#elif defined(IN_INITIALIZED_STATIC)
static int steps_left = 1000;
static int count_step(Instance *instance) { return 1000 - --steps_left; }

#elif defined(BEHIND_LAZY_POINTER)
static int *steps;
static int count_step(Instance *instance) {
    if (steps == NULL) steps = calloc(1, sizeof *steps);
    return ++*steps;
}

#elif defined(BEHIND_CONSTRUCTED_POINTER)
/* No global variable changes after loading. */
static int *steps;
__attribute__((constructor)) static void load(void) { steps = calloc(1, sizeof *steps); }
__attribute__((destructor)) static void unload(void) { free(steps); }
static int count_step(Instance *instance) { return ++*steps; }

#elif defined(IN_THREAD_LOCAL)
static __thread int steps;
static int count_step(Instance *instance) { return ++steps; }

#elif defined(BEHIND_THREAD_KEY)
/* The key is never deleted, as in the FMUs of OpenModelica. */
static pthread_key_t key;
static int has_key;
static int count_step(Instance *instance) {
    if (!has_key && pthread_key_create(&key, NULL) != 0) return -1;
    has_key = 1;
    intptr_t steps = (intptr_t)pthread_getspecific(key) + 1;
    pthread_setspecific(key, (void *)steps);
    return steps;
}

#elif defined(IN_UNIQUE_SYMBOL)
/* This is what a C++ compiler makes of a static variable in an inline function. */
int model_steps = 0;
__asm__(".type model_steps, %gnu_unique_object");
static int count_step(Instance *instance) { return ++model_steps; }

#elif defined(IN_SIBLING)
int sibling_step(void);
static int count_step(Instance *instance) { return sibling_step(); }

#elif defined(BESIDE_THREAD)
/* The thread outlives the instance, and would crash if the binary were unloaded. */
static int steps;
static void *linger(void *unused) {
    for (int round = 0; round < 300; round++) usleep(1000);
    return NULL;
}
static int count_step(Instance *instance) {
    pthread_t thread;
    if (steps == 0 && pthread_create(&thread, NULL, linger, NULL) == 0) pthread_detach(thread);
    return ++steps;
}

#elif defined(IN_OPEN_FILE)
/* The count is the position in a file that is never closed. Another file is closed as it should be. */
static FILE *file;
static int count_step(Instance *instance) {
    if (file == NULL) file = fopen(__FILE__, "r");
    FILE *other = fopen(__FILE__, "r");
    if (file == NULL || other == NULL || fclose(other) != 0) return -1;
    fgetc(file);
    return ftell(file);
}
#ifdef WITH_CONSTRUCTOR
__attribute__((constructor)) static void load(void) {}
#endif

#elif defined(IN_TOKENIZER)
/* It counts the tokens of a text, and lets other threads run in between. */
static int steps;
static int count_step(Instance *instance) {
    char text[] = "a b c";
    int tokens = 0;
    for (char *token = strtok(text, " "); token != NULL; token = strtok(NULL, " ")) {
        if (token != text + 2 * tokens++) return -1;
        usleep(200);
    }
    return tokens == 3 ? ++steps : -1;
}

#elif defined(BESIDE_ENVIRONMENT)
/* The environment points into the binary from then on, and any search of it would crash after unloading. */
static char setting[] = "GLOBALS_FMU=1";
static int steps;
__attribute__((constructor)) static void load(void) {}
static int count_step(Instance *instance) {
    if (getenv("GLOBALS_FMU") == NULL) putenv(setting);
    return ++steps;
}

#elif defined(BESIDE_OWN_PATH)
/* It checks that its own file is still there, as an FMU must that finds its resources from that. */
static int steps;
static int count_step(Instance *instance) {
    Dl_info own;
    if (!dladdr(&steps, &own) || access(own.dli_fname, F_OK) != 0) return -1;
    return ++steps;
}
#endif

#ifdef ON_UNLOAD
/* The folder in TAG is gone by the end of the test program, which must get through its own exit. */
__attribute__((destructor)) static void misbehave(void) {
    if (access(TAG, F_OK) == 0) ON_UNLOAD;
}
#endif

#ifdef UNLOAD_MARK
__attribute__((destructor)) static void mark_unloading(void) {
    FILE *mark = fopen(UNLOAD_MARK, "w");
    if (mark != NULL) fclose(mark);
}
#endif

Instance *fmi2Instantiate(const char *name, int kind, const char *guid, const char *resources,
                          const void *callbacks, int visible, int logging) {
    /* The tag gives the binary of each test a content of its own. */
    if (strcmp(guid, TAG) == 0) return NULL;
    return calloc(1, sizeof(Instance));
}

void fmi2FreeInstance(Instance *instance) { free(instance); }

int fmi2SetupExperiment(Instance *instance, int has_tolerance, double tolerance, double start, int has_stop,
                        double stop) {
    return OK;
}

int fmi2EnterInitializationMode(Instance *instance) { return OK; }

int fmi2ExitInitializationMode(Instance *instance) { return OK; }

int fmi2DoStep(Instance *instance, double time, double step, int is_final) {
    instance->count = count_step(instance);
    return step > 100 ? FATAL : OK;
}

int fmi2GetReal(Instance *instance, const unsigned *references, size_t count, double *values) {
    for (size_t i = 0; i < count; i++) {
        values[i] = references[i] == COUNT ? instance->count : (double)(uintptr_t)count_step;
    }
    return OK;
}
