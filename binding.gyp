{
  "variables": {
    # `node-gyp configure -- -Dsanitize=address,undefined` builds with those sanitizers.
    "sanitize%": "",
  },
  "targets": [
    {
      "target_name": "fltv4",
      "includes": ["native/sim/sim.gypi"],
      "sources": [
        "native/addon.cc",
        "native/calls.cc",
        "native/handle.cc",
        "native/bar/fault_guard.cc",
        "native/bar/mapping.cc",
        "native/orca/client.cc",
        "native/orca/socket.cc",
      ],
      "include_dirs": ["native", "<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": [
        "NAPI_VERSION=8",
        "NAPI_CPP_EXCEPTIONS",
        "NODE_ADDON_API_CPP_EXCEPTIONS_ALL",
        "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS",
      ],
      "cflags_cc!": ["-fno-exceptions", "-fno-rtti", "-std=gnu++17"],
      "cflags_cc": ["-std=gnu++20", "-fvisibility=hidden", "-fno-plt"],
      # Node unloads an addon with the last worker that used it, which would leave the SIGBUS handler dangling.
      "ldflags": ["-Wl,-z,nodelete"],
      "conditions": [
        ["sanitize!=''", {
          "cflags": ["-fsanitize=<(sanitize)", "-fno-sanitize-recover=all", "-g1", "-O1"],
          "cflags!": ["-O3"],
          "ldflags": ["-fsanitize=<(sanitize)"],
        }],
      ],
    },
  ],
}
