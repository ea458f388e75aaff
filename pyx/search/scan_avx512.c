#include "simd/isa.h"

#ifdef PVQ_X86
#include "simd/avx512.h"
#define SCANNER pvq_scan_avx512
#include "filter.h"
#include "scan.h"
#endif
