/* A Windows program that loads one FMU's DLL and makes the calls that arrive on standard input.
 *
 * It knows no FMI function: each call brings its address, and the kind and value of each argument.
 * Everything travels as words of 64 bits, in 32-bit builds too. A block is a length, that many
 * bytes, and zeros up to the next word. `protocol.rs` is the other end, and has the same numbers.
 *
 * Arguments: the DLL, its folder, the file for the position, and a folder for temporary files.
 */
#define __USE_MINGW_ANSI_STDIO 1
#include <fcntl.h>
#include <float.h>
#include <io.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

typedef uint64_t Word;

enum Request { FIND, CALLS };
enum Record { END, ANSWER, MESSAGE, CRASH };
enum Result { STATUS, INSTANCE, NOTHING };
enum Argument {
    WHOLE, REAL, INPUT_BYTES, OUTPUT_BYTES, CHANGED_BYTES, KEPT_TEXT,
    INPUT_TEXTS, OUTPUT_TEXTS, INPUT_BINARIES, OUTPUT_BINARIES,
    STATE, NEW_STATE, LAST_USE_OF_STATE,
    CALLBACKS_OF_MODEL, CALLBACKS_OF_SLAVE, CALLBACKS_OF_FMI2, LOGGER_OF_FMI3
};
enum { FMI_OK = 0, FMI_WARNING = 1, FMI_ERROR = 3 };
/* The most arguments of a function, and the most words that they take on the stack. */
enum { MAX_ARGUMENTS = 16 };

static void *checked(void *memory) {
    if (memory == NULL) {
        TerminateProcess(GetCurrentProcess(), ERROR_NOT_ENOUGH_MEMORY);
    }
    return memory;
}

static size_t padded(size_t length) {
    return (length + sizeof(Word) - 1) / sizeof(Word) * sizeof(Word);
}

/* ---- Replies: records, each a kind and a block. Any thread of the FMU may log, hence the lock. */

static HANDLE reply_pipe;
static CRITICAL_SECTION reply_lock;
static char *reply;
static size_t reply_length, reply_capacity, record_start;

static void put_bytes(const void *bytes, size_t length) {
    size_t end = reply_length + padded(length);
    if (end > reply_capacity) {
        reply_capacity = 2 * end;
        reply = checked(realloc(reply, reply_capacity));
    }
    memcpy(reply + reply_length, bytes, length);
    memset(reply + reply_length + length, 0, padded(length) - length);
    reply_length = end;
}

static void put_word(Word word) {
    put_bytes(&word, sizeof word);
}

static void put_block(const void *bytes, size_t length) {
    put_word(bytes == NULL ? 0 : length);
    if (bytes != NULL) {
        put_bytes(bytes, length);
    }
}

static void put_text(const char *text) {
    put_block(text, text == NULL ? 0 : strlen(text));
}

static void begin_record(enum Record kind) {
    EnterCriticalSection(&reply_lock);
    put_word(kind);
    put_word(0);
    record_start = reply_length;
}

static void end_record(enum Record kind) {
    Word length = reply_length - record_start;
    memcpy(reply + record_start - sizeof length, &length, sizeof length);
    /* Answers wait for the end of their batch, so that it costs one write. */
    if (kind != ANSWER) {
        DWORD written;
        for (size_t done = 0; done < reply_length; done += written) {
            if (!WriteFile(reply_pipe, reply + done, reply_length - done, &written, NULL)) {
                TerminateProcess(GetCurrentProcess(), ERROR_BROKEN_PIPE);
            }
        }
        reply_length = 0;
    }
    LeaveCriticalSection(&reply_lock);
}

static void end_reply(Word value) {
    begin_record(END);
    put_word(value);
    end_record(END);
}

/* ---- What the FMU calls */

static void log_text(void *environment, int status, const char *category, const char *text) {
    begin_record(MESSAGE);
    put_word(status);
    put_text(category);
    put_text(text);
    end_record(MESSAGE);
}

static void log_format(void *environment, const char *instance, int status, const char *category,
                       const char *format, ...) {
    char text[8192] = "";
    if (format != NULL) {
        va_list arguments;
        va_start(arguments, format);
        if (vsnprintf(text, sizeof text, format, arguments) < 0) {
            snprintf(text, sizeof text, "%s", format);
        }
        va_end(arguments);
    }
    log_text(environment, status, category, text);
}

/* The structure of FMI 2. Those of FMI 1 are its first three and its first four fields. */
static void *callbacks[] = {log_format, calloc, free, NULL, callbacks};

static LONG WINAPI on_crash(EXCEPTION_POINTERS *exception) {
    /* Wine raises this in a function that it does not have, and names its DLL and the function. */
    const DWORD unimplemented = 0x80000100;
    const EXCEPTION_RECORD *cause = exception->ExceptionRecord;
    int has_names = cause->ExceptionCode == unimplemented && cause->ExceptionInformation[1] > 0xffff;
    /* The heap may be damaged, and a record may be half written. So this uses neither. */
    struct {
        Word kind, length, code;
        char name[128];
    } record = {CRASH, sizeof record - 2 * sizeof(Word), cause->ExceptionCode, ""};
    if (has_names) {
        strncpy(record.name, (const char *)cause->ExceptionInformation[1], sizeof record.name - 1);
    }
    DWORD written;
    EnterCriticalSection(&reply_lock);
    WriteFile(reply_pipe, &record, sizeof record, &written, NULL);
    TerminateProcess(GetCurrentProcess(), 1);
    return EXCEPTION_EXECUTE_HANDLER;
}

/* ---- Requests: each is one block */

static HANDLE request_pipe;
/* What is left of the present request. */
static Word *next_word, *request_end;

static int read_exactly(void *place, size_t length) {
    DWORD count;
    for (size_t done = 0; done < length; done += count) {
        if (!ReadFile(request_pipe, (char *)place + done, length - done, &count, NULL) || count == 0) {
            return 0;
        }
    }
    return 1;
}

/* Returns 0 once the host has closed the pipe. */
static int read_request(void) {
    /* The host waits for each reply, so a read never gets more than one request. */
    enum { FIRST_READ = 4096 };
    static Word *request;
    static size_t capacity;
    if (request == NULL) {
        capacity = FIRST_READ;
        request = checked(malloc(capacity));
    }
    DWORD count;
    if (!ReadFile(request_pipe, request, FIRST_READ, &count, NULL) || count < sizeof(Word)) {
        return 0;
    }
    size_t length = sizeof(Word) + request[0];
    if (length > capacity) {
        capacity = length;
        request = checked(realloc(request, capacity));
    }
    next_word = request + 1;
    request_end = request + length / sizeof(Word);
    return read_exactly((char *)request + count, length - count);
}

static Word take_word(void) {
    return *next_word++;
}

static void *take_block(size_t *length) {
    *length = take_word();
    void *bytes = next_word;
    next_word += padded(*length) / sizeof(Word);
    return bytes;
}

/* ---- Saved states. The host names them by numbers of its own, so it need not wait for a pointer. */

static void **state(size_t number) {
    static void **states;
    static size_t count;
    if (number >= count) {
        size_t new_count = 2 * number + 1;
        states = checked(realloc(states, new_count * sizeof *states));
        memset(states + count, 0, (new_count - count) * sizeof *states);
        count = new_count;
    }
    return &states[number];
}

/* ---- Calls */

typedef struct {
    uintptr_t words[MAX_ARGUMENTS];
} Stack;

/* An argument that needs work after the call. */
typedef struct {
    enum Argument kind;
    void *data;
    size_t *sizes;
    size_t count;
} Pending;

typedef struct {
    Stack stack;
    size_t height;
    Pending pending[MAX_ARGUMENTS];
    size_t pending_count;
    /* It names a state that is not there, because the call that was to save it has failed or was skipped. */
    int lacks_state, frees_state;
} Call;

static void push(Call *call, const void *word) {
    call->stack.words[call->height++] = (uintptr_t)word;
}

static void push_bytes(Call *call, const void *value, size_t size) {
    memcpy(&call->stack.words[call->height], value, size);
    call->height += size / sizeof(uintptr_t);
}

#ifdef _WIN64
static double as_real(uintptr_t word) {
    double real;
    memcpy(&real, &word, sizeof real);
    return real;
}

/* The first four arguments go in registers, which differ for integers and reals. A variadic call
 * puts a real into both, so this one call suits every function whose first argument is no real. */
static uintptr_t invoke(uintptr_t address, const Stack *stack) {
    const uintptr_t *word = stack->words;
    return ((uintptr_t (*)(uintptr_t, ...))address)(word[0], as_real(word[1]), as_real(word[2]), as_real(word[3]),
        word[4], word[5], word[6], word[7], word[8], word[9], word[10], word[11]);
}

/* A structure is passed as a pointer to a copy, which the function may change. */
static void push_callbacks(Call *call, size_t fields) {
    static void *copy[4];
    push(call, memcpy(copy, callbacks, fields * sizeof *callbacks));
}
#else
/* All arguments go on the stack, and the caller removes them. */
static uintptr_t invoke(uintptr_t address, const Stack *stack) {
    return ((uintptr_t (*)(Stack))address)(*stack);
}

static void push_callbacks(Call *call, size_t fields) {
    push_bytes(call, callbacks, fields * sizeof *callbacks);
}
#endif

/* Texts or binary values, which an FMU takes as an array of pointers, and the latter with their sizes. */
static void take_list(Call *call, Pending *list) {
    list->count = take_word();
    void **items = list->data = checked(calloc(list->count + 1, sizeof *items));
    list->sizes = checked(calloc(list->count + 1, sizeof *list->sizes));
    if (list->kind == INPUT_TEXTS || list->kind == INPUT_BINARIES) {
        for (size_t index = 0; index < list->count; index++) {
            items[index] = take_block(&list->sizes[index]);
        }
    }
    if (list->kind == INPUT_BINARIES || list->kind == OUTPUT_BINARIES) {
        push(call, list->sizes);
    }
    push(call, items);
}

static void take_argument(Call *call) {
    Pending *pending = &call->pending[call->pending_count++];
    *pending = (Pending){.kind = take_word()};
    switch (pending->kind) {
    case WHOLE:
        push(call, (void *)(uintptr_t)take_word());
        break;
    case REAL:
        push_bytes(call, next_word++, sizeof(double));
        break;
    case INPUT_BYTES:
    case CHANGED_BYTES:
        pending->data = take_block(&pending->count);
        push(call, pending->data);
        break;
    case OUTPUT_BYTES:
        pending->count = take_word();
        pending->data = checked(calloc(pending->count + sizeof(Word), 1));
        push(call, pending->data);
        break;
    case KEPT_TEXT:
        push(call, checked(strdup(take_block(&pending->count))));
        break;
    case INPUT_TEXTS:
    case OUTPUT_TEXTS:
    case INPUT_BINARIES:
    case OUTPUT_BINARIES:
        take_list(call, pending);
        break;
    case STATE:
    case LAST_USE_OF_STATE: {
        void **place = state(take_word());
        call->lacks_state = *place == NULL;
        call->frees_state = pending->kind == LAST_USE_OF_STATE;
        pending->data = place;
        push(call, pending->kind == STATE ? *place : place);
        break;
    }
    case NEW_STATE:
        pending->data = state(take_word());
        *(void **)pending->data = NULL;
        push(call, pending->data);
        break;
    case CALLBACKS_OF_MODEL:
        push_callbacks(call, 3);
        break;
    case CALLBACKS_OF_SLAVE:
        push_callbacks(call, 4);
        break;
    case CALLBACKS_OF_FMI2:
        push(call, callbacks);
        break;
    case LOGGER_OF_FMI3:
        /* The environment comes before the logger. Any pointer but null will do. */
        push(call, callbacks);
        push(call, log_text);
        break;
    }
}

/* Adds what the FMU has written to the answer. The pointers of a call that has failed mean nothing. */
static void finish_argument(const Pending *pending, int has_failed) {
    void **items = pending->data;
    switch (pending->kind) {
    case CHANGED_BYTES:
        put_block(pending->data, pending->count);
        break;
    case OUTPUT_BYTES:
        put_block(pending->data, pending->count);
        free(pending->data);
        break;
    case OUTPUT_TEXTS:
        for (size_t index = 0; index < pending->count; index++) {
            put_text(has_failed ? NULL : items[index]);
        }
        break;
    case OUTPUT_BINARIES:
        for (size_t index = 0; index < pending->count; index++) {
            put_block(has_failed ? NULL : items[index], pending->sizes[index]);
        }
        break;
    case NEW_STATE:
        put_word(*items != NULL);
        break;
    case LAST_USE_OF_STATE:
        *items = NULL;
        break;
    default:
        break;
    }
    if (pending->sizes != NULL) {
        free(pending->sizes);
        free(pending->data);
    }
}

/* Makes the next call of the request. Returns whether it has succeeded. */
static int make_call(void) {
    Call call = {0};
    uintptr_t address = take_word();
    enum Result kind = take_word();
    for (Word count = take_word(); count > 0; count--) {
        take_argument(&call);
    }
    uintptr_t result = FMI_OK;
    if (!call.lacks_state) {
        result = invoke(address, &call.stack);
    } else if (!call.frees_state) {
        log_text(NULL, FMI_ERROR, "", "the FMU has failed to save this state");
        result = FMI_ERROR;
    }
    if (kind != INSTANCE) {
        result = kind == STATUS ? (uint32_t)result : 0;
    }
    int has_failed = kind == STATUS && result > FMI_WARNING;
    begin_record(ANSWER);
    put_word(result);
    for (size_t index = 0; index < call.pending_count; index++) {
        finish_argument(&call.pending[index], has_failed);
    }
    end_record(ANSWER);
    return !has_failed;
}

/* ---- Start */

/* Takes the pipes away from the FMU: it reads nothing, and what it prints goes to standard error. */
static void take_pipes(void) {
    HANDLE self = GetCurrentProcess();
    DuplicateHandle(self, GetStdHandle(STD_INPUT_HANDLE), self, &request_pipe, 0, FALSE, DUPLICATE_SAME_ACCESS);
    DuplicateHandle(self, GetStdHandle(STD_OUTPUT_HANDLE), self, &reply_pipe, 0, FALSE, DUPLICATE_SAME_ACCESS);
    _dup2(_open("NUL", _O_RDONLY), 0);
    _dup2(2, 1);
    SetStdHandle(STD_INPUT_HANDLE, (HANDLE)_get_osfhandle(0));
    SetStdHandle(STD_OUTPUT_HANDLE, (HANDLE)_get_osfhandle(1));
    setvbuf(stdout, NULL, _IONBF, 0);
}

/* A word in a file, where the host can see which call of a batch has hung or crashed. */
static volatile Word *map_position(const wchar_t *path) {
    HANDLE file = CreateFileW(path, GENERIC_READ | GENERIC_WRITE, FILE_SHARE_READ, NULL, OPEN_EXISTING, 0, NULL);
    HANDLE mapping = CreateFileMappingW(file, NULL, PAGE_READWRITE, 0, sizeof(Word), NULL);
    return checked(MapViewOfFile(mapping, FILE_MAP_WRITE, 0, 0, sizeof(Word)));
}

/* Leaves `on_crash` room to run after a stack overflow. Wine has its guard page at the very end of the
 * stack, and heeds the reserve only from a guard page above that. */
static void reserve_stack(void) {
    enum { RESERVE = 1 << 17 };
    ULONG reserve = RESERVE;
    SetThreadStackGuarantee(&reserve);
    MEMORY_BASIC_INFORMATION stack;
    VirtualQuery(&reserve, &stack, sizeof stack);
    DWORD old_protection;
    VirtualProtect((char *)stack.AllocationBase + 2 * RESERVE, 1, PAGE_READWRITE | PAGE_GUARD, &old_protection);
}

int wmain(int count, wchar_t **arguments) {
    if (count != 5) {
        return ERROR_BAD_ARGUMENTS;
    }
    InitializeCriticalSection(&reply_lock);
    take_pipes();
    volatile Word *position = map_position(arguments[3]);
    SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX | SEM_NOOPENFILEERRORBOX);
    SetUnhandledExceptionFilter(on_crash);
    reserve_stack();
    SetDllDirectoryW(arguments[2]);
    SetEnvironmentVariableW(L"TEMP", arguments[4]);
    SetEnvironmentVariableW(L"TMP", arguments[4]);
#ifndef _WIN64
    /* MSVC's programs compute with the 53 bits of a double, and MinGW's start with 64. */
    _controlfp(_PC_53, _MCW_PC);
#endif

    HMODULE library = LoadLibraryExW(arguments[1], NULL, LOAD_WITH_ALTERED_SEARCH_PATH);
    end_reply(library == NULL ? GetLastError() : ERROR_SUCCESS);
    /* The FMU's own run-time library may have put its filter in the place of this one. */
    SetUnhandledExceptionFilter(on_crash);
    while (library != NULL && read_request()) {
        if (take_word() == FIND) {
            size_t length;
            end_reply((uintptr_t)GetProcAddress(library, take_block(&length)));
            continue;
        }
        /* A batch ends at its first failure. */
        while (next_word < request_end && make_call()) {
            ++*position;
        }
        *position = 0;
        end_reply(0);
    }
    return 0;
}
