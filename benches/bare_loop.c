/* The FMI calls of a chain of co-simulation FMUs with no host around them, as a lower bound.
 *
 * Arguments: the number of steps of 0.01 s, and then for each FMU its binary, its GUID, and the value
 * references of its input (-1 for none) and its output. It prints the seconds that the steps took. */

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef struct {
    void *instance;
    int (*set)(void *, const unsigned *, size_t, const double *);
    int (*get)(void *, const unsigned *, size_t, double *);
    int (*step)(void *, double, double, int);
    unsigned input, output;
    double value;
} Model;

static void ignore(void) {}

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static Model start(char **words) {
    static void *callbacks[5] = {ignore, calloc, free};
    void *library = dlopen(words[0], RTLD_NOW);
    if (!library) exit(1);
    void *(*instantiate)(char *, int, char *, char *, void *, int, int) = dlsym(library, "fmi2Instantiate");
    int (*set_up)(void *, int, double, double, int, double) = dlsym(library, "fmi2SetupExperiment");
    int (*enter)(void *) = dlsym(library, "fmi2EnterInitializationMode");
    int (*leave)(void *) = dlsym(library, "fmi2ExitInitializationMode");
    void *instance = instantiate("model", 1, words[1], "file:///", callbacks, 0, 0);
    if (!instance || set_up(instance, 0, 0, 0, 0, 0) || enter(instance) || leave(instance)) exit(1);
    return (Model){instance, dlsym(library, "fmi2SetReal"), dlsym(library, "fmi2GetReal"),
                   dlsym(library, "fmi2DoStep"), atoi(words[2]), atoi(words[3]), 0};
}

int main(int count, char **words) {
    int steps = atoi(words[1]), length = (count - 2) / 4, status = 0;
    Model *chain = calloc(length, sizeof(Model));
    for (int i = 0; i < length; i++) chain[i] = start(words + 2 + 4 * i);

    double started = seconds();
    for (int k = 0; k < steps; k++) {
        for (int i = length - 1; i >= 0; i--) {
            Model *m = &chain[i];
            if (i > 0) status |= m->set(m->instance, &m->input, 1, &chain[i - 1].value);
            status |= m->step(m->instance, k * 0.01, 0.01, 1);
            if (i < length - 1) status |= m->get(m->instance, &m->output, 1, &m->value);
        }
    }
    printf("%g\n", seconds() - started);
    return status;
}
