#include "simd/isa.h"

#ifdef PVQ_X86
#include "simd/avx2.h"
#define SCANNER pvq_scan_avx2
#include "filter.h"
#include "scan.h"
#endif
