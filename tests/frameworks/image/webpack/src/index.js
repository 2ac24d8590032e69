import { message } from "./message.js";

const show = () => (document.body.textContent = message);
show();
import.meta.webpackHot.accept("./message.js", show);
