# The software crate. The sources that are not named binding use no N-API.
{
  "sources": [
    "binding.cc",
    "kernels_avx2.cc",
    "kernels_portable.cc",
    "model.cc",
  ],
  # A fused multiply-add would make the samples depend on the processor.
  "cflags_cc": ["-ffp-contract=off", "-Wno-missing-field-initializers"],
}
