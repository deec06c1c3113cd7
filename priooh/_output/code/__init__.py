"""Code generation: one `Program` of plain operations, and one small writer for each language."""
