"""From a path to bytes and lines: compression, archives, encodings and safe XML."""
