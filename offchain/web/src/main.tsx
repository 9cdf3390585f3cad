import "uplot/dist/uPlot.min.css";
import "./styles/base.css";
import "./styles/frame.css";
import "./styles/market.css";
import "./styles/panels.css";
import "./styles/trading.css";
import { render } from "preact";
import { App } from "./frame/App";

document.body.replaceChildren();
render(<App />, document.body);
