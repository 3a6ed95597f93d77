/* Gives every heap pointer a tag in its top byte, as Android does. Link with --wrap for each name.
 */
#include <stdint.h>
#include <stdlib.h>
#include <sys/prctl.h>

#define TAG ((uintptr_t)0xB4 << 56)

void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);
void __real_free(void *memory);

static void *tagged(void *memory) { return memory ? (void *)((uintptr_t)memory | TAG) : NULL; }
static void *plain(void *memory) { return (void *)((uintptr_t)memory << 8 >> 8); }

void *__wrap_calloc(size_t count, size_t size) { return tagged(__real_calloc(count, size)); }
void *__wrap_realloc(void *memory, size_t size) {
    return tagged(__real_realloc(plain(memory), size));
}
void __wrap_free(void *memory) { __real_free(plain(memory)); }

__attribute__((constructor)) static void allow_tags(void) {
    if (prctl(PR_SET_TAGGED_ADDR_CTRL, PR_TAGGED_ADDR_ENABLE, 0, 0, 0)) abort();
    if ((intptr_t)calloc(1, 1) >= 0) abort();
}
