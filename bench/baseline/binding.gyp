{
  "targets": [
    {
      "target_name": "baseline",
      "sources": ["addon.cc", "loops.cc"],
      "include_dirs": ["../../native", "<!(node -p \"require('path').dirname(require.resolve('node-addon-api'))\")"],
      "defines": ["NAPI_VERSION=8", "NAPI_CPP_EXCEPTIONS", "NODE_ADDON_API_CPP_EXCEPTIONS_ALL"],
      "cflags_cc!": ["-fno-exceptions", "-fno-rtti", "-std=gnu++17"],
      "cflags_cc": ["-std=gnu++20", "-O3", "-fno-plt"],
    },
  ],
}
