format_version: 1
upper: [A, B, C]
lower: [D, E]
