export { UsageStatsPipeline, type UsageStatsPipelineProps } from './pipeline.ts';
