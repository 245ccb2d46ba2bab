/* An FMI 3 co-simulation FMU that shows what it was given. The value reference ECHO + n reads what was set
 * at n. It refuses a fixed parameter after initialization, as the standard lets it. */
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

enum { OK, ERROR = 3 };

/* The references from FIRST_FIXED to TIME are fixed parameters. echo.xml names them all. */
enum {
    MODE_IN = 4,
    VECTOR = 6,
    MATRIX = 7,
    FIRST_FIXED = 10,
    MODE = 12,
    COUNT = 13,
    LIST = 14,
    THREE = 15,
    TIME = 16,
    SLOTS,
    ECHO = 100,
    MOST_ELEMENTS = 8
};

typedef struct {
    double values[SLOTS][MOST_ELEMENTS];
    bool is_initialized;
} Echo;

static size_t length_of(const Echo *echo, uint32_t slot) {
    switch (slot) {
    case VECTOR: return 3;
    case MATRIX: return 6;
    case LIST: return (size_t)echo->values[COUNT][0];
    default: return 1;
    }
}

/* Defines the functions that get and set the variables of one type. */
#define ACCESS(Name, Type)                                                                                \
    int fmi3Get##Name(Echo *echo, const uint32_t *references, size_t count, Type *values, size_t total) { \
        size_t next = 0;                                                                                  \
        for (size_t i = 0; i < count; i++) {                                                              \
            uint32_t slot = references[i] % ECHO;                                                         \
            for (size_t j = 0; j < length_of(echo, slot); j++) {                                          \
                if (next == total) return ERROR;                                                          \
                values[next++] = (Type)echo->values[slot][j];                                             \
            }                                                                                             \
        }                                                                                                 \
        return next == total ? OK : ERROR;                                                                \
    }                                                                                                     \
    int fmi3Set##Name(Echo *echo, const uint32_t *references, size_t count, const Type *values,           \
                      size_t total) {                                                                     \
        size_t next = 0;                                                                                  \
        for (size_t i = 0; i < count; i++) {                                                              \
            uint32_t slot = references[i];                                                                \
            if (slot >= THREE || (slot >= FIRST_FIXED && echo->is_initialized)) return ERROR;             \
            for (size_t j = 0; j < length_of(echo, slot); j++) {                                          \
                if (next == total || j == MOST_ELEMENTS) return ERROR;                                    \
                echo->values[slot][j] = (double)values[next++];                                           \
            }                                                                                             \
        }                                                                                                 \
        return next == total ? OK : ERROR;                                                                \
    }

ACCESS(Float64, double)
ACCESS(Int32, int32_t)
ACCESS(Int64, int64_t)
ACCESS(UInt64, uint64_t)
ACCESS(Boolean, bool)

const char *fmi3GetVersion(void) { return "3.0"; }

/* It needs none of the arguments of this function, or of the others that leave some out. */
Echo *fmi3InstantiateCoSimulation(void) {
    Echo *echo = calloc(1, sizeof *echo);
    if (echo) {
        echo->values[MODE_IN][0] = 2;
        echo->values[MODE][0] = 1;
        echo->values[COUNT][0] = 2;
        echo->values[THREE][0] = 3;
    }
    return echo;
}

int fmi3EnterConfigurationMode(Echo *echo) { return echo->is_initialized ? ERROR : OK; }
int fmi3ExitConfigurationMode(void) { return OK; }
int fmi3EnterInitializationMode(void) { return OK; }

int fmi3ExitInitializationMode(Echo *echo) {
    echo->is_initialized = true;
    return OK;
}

int fmi3DoStep(Echo *echo, double time, double step, bool is_final, bool *has_event, bool *ends,
               bool *is_early, double *reached) {
    *has_event = *ends = *is_early = false;
    *reached = echo->values[TIME][0] = time + step;
    return OK;
}

int fmi3Terminate(void) { return OK; }
void fmi3FreeInstance(Echo *echo) { free(echo); }
