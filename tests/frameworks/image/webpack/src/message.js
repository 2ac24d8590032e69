export const message = "Hello from webpack";
