/* The two macros for which older FMUs include this header of MSVC's. */
#ifndef minmax_h
#define minmax_h

#ifndef min
#define min(first, second) ((first) < (second) ? (first) : (second))
#endif
#ifndef max
#define max(first, second) ((first) > (second) ? (first) : (second))
#endif

#endif
